// Everything that looks at a stack: traces, callers, StackWalker and access control contexts.

#include "vm/classfile/null_message.h"
#include "vm/linking/dynamic.h"
#include "vm/natives/lang/members.h"
#include "vm/natives/natives.h"
#include "vm/objects/intern_table.h"
#include "vm/threads/frames.h"
#include "vm/threads/sampling.h"

namespace kelpie::vm {
namespace {

constinit KnownField<Ref> element_class_object("declaringClassObject");
constinit KnownField<Ref> element_loader("classLoaderName");
constinit KnownField<Ref> element_module("moduleName");
constinit KnownField<Ref> element_class("declaringClass");
constinit KnownField<Ref> element_method("methodName");
constinit KnownField<Ref> element_file("fileName");
constinit KnownField<int32_t> element_line("lineNumber");
constinit KnownField<Ref> frame_member("memberName");
constinit KnownField<int32_t> frame_bci("bci");

// StackStreamFactory's modes.
constexpr int64_t kClassesOnly = 0x2;
constexpr int64_t kShowHidden = 0x20;

void FillElement(Thread& t, Handle element, JavaFrame frame) {
  const Class& holder = *frame.method->holder;
  const auto name = [&](std::string_view text) {
    return text.empty() ? Ref() : t.vm().strings.Name(t, holder, text);
  };
  element_class_object.Set(t, element, holder.mirror.load());
  element_loader.Set(t, element, LoaderNameOf(t, holder));
  element_module.Set(t, element, ModuleNameOf(t, holder));
  element_class.Set(t, element, name(holder.JavaName()));
  element_method.Set(t, element, name(frame.method->name()));
  element_file.Set(t, element, name(frame.source_file()));
  element_line.Set(t, element, frame.line());
}

std::vector<JavaFrame> ShownFramesOf(Thread& t, Thread& target, bool show_hidden) {
  std::vector<JavaFrame> frames = FramesOf(t, target);
  if (!show_hidden)
    t.Aside(frames.size() * gc::kCacheLine,
            [&] { std::erase_if(frames, std::mem_fn(&JavaFrame::hidden)); });
  return frames;
}

// Returns `result`, once a list that may be long has been freed.
Ref AfterFreeing(Thread& t, std::vector<JavaFrame>& frames, Ref result) {
  const Local kept(t, result);
  t.Aside(frames.capacity() * sizeof(JavaFrame), [&] { frames = std::vector<JavaFrame>(); });
  return *kept;
}

Ref NullMessage(Thread& t, Handle exception) {
  const std::vector<JavaFrame> frames = StackTraceOf(t, exception);
  if (frames.empty() || frames[0].called_hidden || frames[0].bci == JavaFrame::kNative) return {};
  const Method& method = *frames[0].method;
  const std::string message = DescribeNullAt(*method.holder->file, *method.info, frames[0].bci);
  return message.empty() ? Ref() : NewString(t, message);
}

// Whether the frame only passes a call on, for reflection or for a method handle.
bool IsGlue(JavaFrame frame) {
  const Class& holder = *frame.method->holder;
  if (holder.name == "java/lang/reflect/Method") return frame.method->name() == "invoke";
  for (const Class* super = holder.super; super != nullptr; super = super->super) {
    if (super->name == "jdk/internal/reflect/MethodAccessorImpl") return true;
  }
  return holder.trusted && frame.method->HasAnnotation("Ljava/lang/invoke/LambdaForm$Compiled;");
}

// The class of the first frame, after `skip` of them, that is not glue and that `wanted` accepts.
template <typename Predicate>
Class* FindCaller(Thread& t, int skip, Predicate wanted) {
  Class* found = nullptr;
  ForEachJavaFrame(FrameWalker(t), [&](JavaFrame frame) {
    if (skip-- <= 0 && !IsGlue(frame) && wanted(*frame.method->holder))
      found = frame.method->holder;
    return found == nullptr;
  });
  return found;
}

// The frames that a StackWalker has yet to be given.
using Walk = std::span<const JavaFrame>;

int32_t FetchFrames(Thread& t, int64_t mode, int64_t walk_address, int32_t count, int32_t index,
                    Handle buffer) {
  Walk& walk = *gc::At<Walk>(walk_address);
  for (; count > 0 && !walk.empty(); --count, ++index, walk = walk.subspan(1)) {
    if ((mode & kClassesOnly) != 0) {
      SetElement(t, buffer, index, walk[0].method->holder->mirror.load());
      continue;
    }
    const Local info(t, GetElement(t, *buffer, index));
    DescribeMethod(t, Local(t, frame_member.Get(t, *info)), *walk[0].method,
                   HandleKind::kInvokeVirtual);
    frame_bci.Set(t, info,
                  walk[0].bci == JavaFrame::kNative ? 0 : static_cast<int32_t>(walk[0].bci));
  }
  return index;
}

Ref WalkStack(Thread& t, Handle walker, int64_t mode, int32_t skip, int32_t count, int32_t index,
              Handle buffer) {
  std::vector<JavaFrame> frames = ShownFramesOf(t, t, (mode & kShowHidden) != 0);
  Walk walk = frames;
  const auto is_own = [](const std::string& name) {
    return name == "java/lang/StackWalker" || name.starts_with("java/lang/StackStreamFactory");
  };
  while (!walk.empty() && (is_own(walk[0].method->holder->name) || skip-- > 0))
    walk = walk.subspan(1);
  const auto walk_address = static_cast<int64_t>(gc::AddressOf(&walk));
  const int32_t end = FetchFrames(t, mode, walk_address, count, index, buffer);
  const Ref result = CallVirtual<Ref>(t, walker, "doStackWalk", "(JIIII)Ljava/lang/Object;",
                                      walk_address, 0, count, index, end);
  return AfterFreeing(t, frames, result);
}

void AddStackWalkerNatives(Natives& natives) {
  natives.Of("java/lang/StackStreamFactory").AddConstants({{"checkStackWalkModes", true}});
  natives.Of("java/lang/StackStreamFactory$AbstractStackWalker")
      .Add("callStackWalk", kCalls<WalkStack>)
      .Add("fetchStackFrames", kCallsWithoutThis<FetchFrames>);
  natives.Of("java/lang/StackTraceElement")
      .Add("initStackTraceElement", [](Thread& t, Handle element, Handle info) {
        Method& method = TargetOf(t, frame_member.Get(t, *info));
        FillElement(
            t, element,
            {&method, method.Is(Flags::kNative) ? JavaFrame::kNative : frame_bci.Get(t, *info)});
      });
}

}  // namespace

Ref TraceOfThread(Thread& t, Handle java_thread, size_t most_frames) {
  Class& element_type = t.vm().classes.LoadBoot(t, "java/lang/StackTraceElement");
  const Sampling sampling(t);
  std::vector<JavaFrame> frames;
  if (Thread* target = ThreadOf(t, *java_thread); target != nullptr && most_frames != 0)
    frames = ShownFramesOf(t, *target, /*show_hidden=*/false);
  // It may have ended meanwhile, and another have taken its place.
  if (ThreadOf(t, *java_thread) == nullptr) frames.clear();
  const auto describe = [&](size_t i) {
    const Local element(t, Construct(t, element_type.name, "()V"));
    FillElement(t, element, frames[i]);
    return *element;
  };
  return AfterFreeing(t, frames,
                      NewArrayOf(t, element_type, std::min(frames.size(), most_frames), describe));
}

const NativeGroup kStackNatives([](Natives& natives) {
  natives.Of("java/lang/Throwable").Add("fillInStackTrace", [](Thread& t, Handle self, int32_t) {
    FillInStackTrace(t, self);
    return self;
  });
  natives.Of("java/lang/NullPointerException").Add("getExtendedNPEMessage", kCalls<NullMessage>);
  natives.Of("java/lang/StackTraceElement")
      .Add("initStackTraceElements", [](Thread& t, Handle elements, Handle throwable) {
        const std::vector<JavaFrame> frames = StackTraceOf(t, throwable);
        for (int32_t i = 0; i < LengthOf(*elements); ++i, t.Poll())
          FillElement(t, Local(t, GetElement(t, *elements, i)), frames.at(i));
      });
  natives.Of("java/lang/Thread").Add("dumpThreads", [](Thread& t, Handle threads) {
    Class& element = t.vm().classes.LoadBoot(t, "java/lang/StackTraceElement");
    return NewArrayOf(t, t.vm().classes.ArrayOf(t, element), LengthOf(*threads), [&](size_t i) {
      return TraceOfThread(t, Local(t, GetElement(t, *threads, i)), SIZE_MAX);
    });
  });

  // The two frames skipped are this method's and that of the one that asks.
  natives.Of("jdk/internal/reflect/Reflection").Add("getCallerClass", [](Thread& t) {
    return FindCaller(t, 2, [](Class&) { return true; });
  });
  natives.Of("jdk/internal/misc/VM").Add("latestUserDefinedLoader0", [](Thread& t) {
    const Class* caller = FindCaller(t, 0, [](const Class& klass) { return !klass.trusted; });
    return caller != nullptr && !caller->loader->is_boot() ? Load(t, caller->loader->object())
                                                           : Ref();
  });
  natives.Of("java/lang/SecurityManager").Add("getClassContext", [](Thread& t, Handle) {
    std::vector<Class*> classes;
    std::vector<JavaFrame> frames = FramesOf(t, t);
    t.Aside(frames.size() * gc::kCacheLine, [&] {
      for (const JavaFrame frame : std::span(frames).subspan(1)) {
        if (!IsGlue(frame)) classes.push_back(frame.method->holder);
      }
    });
    return AfterFreeing(t, frames, NewClassArray(t, classes));
  });

  // Kelpie is not a sandbox: all code is privileged.
  const auto no_context = [](Thread&) { return Ref(); };
  natives.Of("java/security/AccessController")
      .Ignore({"ensureMaterializedForStackWalk"})
      .Add("getStackAccessControlContext", no_context)
      .Add("getInheritedAccessControlContext", no_context)
      .Add("getProtectionDomain",
           [](Thread& t, Handle mirror) { return mirror_protection_domain.Get(t, *mirror); });
  AddStackWalkerNatives(natives);
});

}  // namespace kelpie::vm
