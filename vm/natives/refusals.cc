// The JDK's native methods that Kelpie leaves out, and why. A test holds this and the other files
// of this folder to the JDK's whole list.

#include "vm/natives/natives.h"

namespace kelpie::vm {
namespace {

const NativeGroup kRefusedFeatures([](Natives& natives) {
  natives.Refuse({"java/awt/", "sun/awt/", "sun/font/", "sun/java2d/", "sun/print/",
                  "com/sun/imageio/", "com/sun/java/swing/", "com/sun/media/sound/"},
                 "Kelpie does not support AWT's drawing, fonts, windows, printing or sound");
  natives.Refuse({"sun/instrument/", "sun/tools/attach/", "sun/jvm/hotspot/", "jdk/internal/agent/",
                  "jdk/internal/vm/VMSupport.", "jdk/internal/perf/Perf."},
                 "Kelpie does not support agents, or tools that attach to a VM");
  natives.Refuse({"jdk/jfr/"}, "Kelpie has no flight recorder; use --trace or --report");
  natives.Refuse({"jdk/internal/foreign/", "jdk/internal/invoke/NativeEntryPoint.",
                  "jdk/internal/misc/ScopedMemoryAccess."},
                 "Kelpie does not support the incubating module jdk.incubator.foreign");
  natives.Refuse({"jdk/internal/loader/NativeLibraries.", "sun/security/jgss/wrapper/",
                  "sun/security/pkcs11/", "sun/security/smartcardio/"},
                 "it needs a native library, and Kelpie does not load JNI libraries");
  natives.Refuse({"sun/nio/ch/sctp/", "sun/net/sdp/"}, "Kelpie does not support SCTP or SDP");
  natives.Refuse({"java/net/AbstractPlain", "java/net/Plain", "java/net/SocketCleanable.",
                  "java/net/SocketInputStream.", "java/net/SocketOutputStream.",
                  "sun/nio/ch/PollSelectorImpl."},
                 "Kelpie has only the default sockets and selectors; remove the property that "
                 "chooses others");
});

const NativeGroup kRefusedHotSpotsOwn([](Natives& natives) {
  natives.Refuse(
      {"jdk/vm/ci/", "jdk/internal/misc/CDS.", "java/lang/invoke/LambdaProxyClassArchive.",
       "sun/management/HotspotThread.", "sun/management/VMManagementImpl.",
       "jdk/internal/misc/Unsafe.getUncompressedObject"},
      "it concerns HotSpot's own insides");
  natives.Refuse({"sun/security/krb5/", "com/sun/security/auth/module/NTSystem."},
                 "it is for Windows or macOS");
});

// Only a program that breaks into the JDK can call these.
const NativeGroup kRefusedUnreachable([](Natives& natives) {
  natives.Refuse(
      {"java/io/Console.echo", "sun/nio/ch/InheritedChannel.",
       "sun/net/spi/DefaultProxySelector.getSystemProxies", "jdk/internal/misc/Unsafe.writeback",
       "jdk/net/LinuxSocketOptions.getIncomingNapiId0", "com/sun/management/internal/Flag.set",
       "sun/management/ThreadImpl.resetContentionTimes0",
       "sun/management/ThreadImpl.setThreadContentionMonitoringEnabled0"},
      "Kelpie tells the JDK that it lacks this feature");
  natives.Refuse({"java/lang/invoke/MethodHandleNatives.getMembers",
                  "java/lang/invoke/MethodHandleNatives.copyOutBootstrapArguments",
                  "jdk/internal/reflect/ConstantPool.", "sun/nio/ch/IOUtil.randomBytes",
                  "com/sun/management/internal/Flag.getAllFlagNames"},
                 "the JDK never calls it on Kelpie");
});

}  // namespace
}  // namespace kelpie::vm
