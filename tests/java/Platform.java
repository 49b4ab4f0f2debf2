import com.sun.security.auth.module.UnixSystem;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.SocketPermission;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.FileStore;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.SecureDirectoryStream;
import java.nio.file.StandardWatchEventKinds;
import java.nio.file.WatchService;
import java.nio.file.attribute.BasicFileAttributeView;
import java.nio.file.attribute.FileTime;
import java.rmi.Remote;
import java.rmi.RemoteException;
import java.rmi.server.UnicastRemoteObject;
import java.util.Arrays;
import java.util.Optional;
import java.util.Set;
import java.util.prefs.Preferences;
import java.util.stream.StreamSupport;
import java.util.zip.DataFormatException;
import java.util.zip.Deflater;
import java.util.zip.Inflater;

/** The small questions that programs ask of the system. */
public class Platform {
    public interface Greeter extends Remote {
        String greet(String name) throws RemoteException;
    }

    static void files(Path folder) throws Exception {
        Path file = Files.write(folder.resolve("mapped"), new byte[10000]);
        try (FileChannel channel = FileChannel.open(file)) {
            System.out.println(channel.map(FileChannel.MapMode.READ_ONLY, 100, 9000).load().isLoaded());
        }
        // By name, as javac warns of the class.
        OpenOption direct = (OpenOption) Class.forName("com.sun.nio.file.ExtendedOpenOption").getField("DIRECT").get(null);
        try (FileChannel channel = FileChannel.open(file, direct)) {
            System.out.println(channel.read(ByteBuffer.allocate(1)));
        } catch (IOException unalignedOrUnsupported) {
            System.out.println(unalignedOrUnsupported.getMessage().replace(file.toString(), ""));
        }
    }

    static void remoteCalls() throws Exception {
        System.setProperty("java.rmi.server.hostname", "127.0.0.1");
        Greeter greeter = name -> "hello " + name;
        Greeter stub = (Greeter) UnicastRemoteObject.exportObject(greeter, 0, null,
                port -> new ServerSocket(port, 0, InetAddress.getLoopbackAddress()));
        System.out.println(stub.greet("there"));
        // This thread asks when the heap was last collected, and then waits.
        Thread daemon = Thread.getAllStackTraces().keySet().stream().filter(t -> t.getName().equals("RMI GC Daemon")).findAny().get();
        while (daemon.isAlive() && daemon.getState() != Thread.State.TIMED_WAITING) Thread.sleep(1);
        System.out.println(daemon.isAlive() + " " + UnicastRemoteObject.unexportObject(greeter, true));

        SocketPermission ephemeral = new SocketPermission("127.0.0.1:0", "listen");
        for (int port : new int[] {1000, 40000}) {
            System.out.println(ephemeral.implies(new SocketPermission("127.0.0.1:" + port, "listen")));
        }
    }

    /** The handle is of an earlier process that had the same pid. */
    static void staleHandle(Process child) throws Exception {
        var make = child.toHandle().getClass().getDeclaredConstructor(long.class, long.class);
        make.setAccessible(true);
        ProcessHandle stale = make.newInstance(child.pid(), 1L);
        System.out.println(stale.isAlive() + " " + stale.parent().isPresent() + " " + stale.destroy());
    }

    /** The damage comes after far more than the VM inflates at a time. */
    static void damagedStream() {
        byte[] packed = new byte[300_000];
        Deflater deflater = new Deflater(Deflater.NO_COMPRESSION);
        deflater.setInput(new byte[200_000]);
        Arrays.fill(packed, deflater.deflate(packed, 0, packed.length, Deflater.SYNC_FLUSH), packed.length, (byte) -1);
        Inflater inflater = new Inflater();
        inflater.setInput(packed);
        try {
            System.out.println(inflater.inflate(new byte[300_000]));
        } catch (DataFormatException e) {
            System.out.println(e.getMessage() + " " + (inflater.getBytesRead() > 200_000) + " " + inflater.getBytesWritten());
        }
    }

    static void optionalFileCalls(Path parent) throws IOException {
        Path folder = Files.createDirectory(parent.resolve("secure"));
        Path file = Files.writeString(folder.resolve("a"), "text");
        Files.setLastModifiedTime(file, FileTime.fromMillis(5000));
        Path link = Files.createSymbolicLink(folder.resolve("link"), file);
        Files.getFileAttributeView(link, BasicFileAttributeView.class, LinkOption.NOFOLLOW_LINKS).setTimes(FileTime.fromMillis(7000), null, null);
        System.out.println(Files.getLastModifiedTime(link) + " " + Files.getLastModifiedTime(link, LinkOption.NOFOLLOW_LINKS));
        System.out.println("born later: " + (((FileTime) Files.getAttribute(file, "creationTime")).toMillis() > 5000));
        System.out.println("extended attributes: " + Files.getFileStore(file).supportsFileAttributeView("user"));
        try (SecureDirectoryStream<Path> open = (SecureDirectoryStream<Path>) Files.newDirectoryStream(folder)) {
            open.move(Path.of("a"), open, Path.of("b"));
            try (var channel = open.newByteChannel(Path.of("b"), Set.of())) {
                System.out.println(channel.size() + " " + open.getFileAttributeView(Path.of("b"), BasicFileAttributeView.class).readAttributes().size());
            }
            open.deleteFile(Path.of("link"));
        }
        System.out.println(Arrays.toString(folder.toFile().list()));
    }

    public static void main(String[] args) throws Exception {
        Path folder = Files.createTempDirectory(Path.of(args[0]), "platform");
        FileStore store = Files.getFileStore(folder);
        System.out.println(store.name() + " " + store.type() + " " + store.getTotalSpace() + " " + store.isReadOnly());
        System.out.println(StreamSupport.stream(FileSystems.getDefault().getFileStores().spliterator(), false).anyMatch(s -> s.type().equals("proc")));

        UnixSystem user = new UnixSystem();
        System.out.println(user.getUsername() + " " + user.getUid() + " " + user.getGid() + " " + Arrays.toString(user.getGroups()));
        var accounts = FileSystems.getDefault().getUserPrincipalLookupService();
        System.out.println(accounts.lookupPrincipalByName("root") + " " + accounts.lookupPrincipalByGroupName("root") + " " + Files.getOwner(folder));

        try (WatchService watcher = FileSystems.getDefault().newWatchService()) {
            folder.register(watcher, StandardWatchEventKinds.ENTRY_CREATE);
            Files.createFile(folder.resolve("new"));
            System.out.println(watcher.take().pollEvents().get(0).context());
        }

        System.setProperty("java.util.prefs.userRoot", folder.toString());
        Preferences.userRoot().put("key", "value");
        Preferences.userRoot().flush();
        System.out.println(Files.readString(folder.resolve(".java/.userPrefs/prefs.xml")).contains("value"));

        Process child = new ProcessBuilder("cat", "-u").start();
        ProcessHandle self = ProcessHandle.current();
        System.out.println(child.toHandle().parent().equals(Optional.of(self)) + " " + self.descendants().count());
        System.out.println(child.info().command() + " " + child.info().arguments().map(Arrays::toString) + " " + child.info().user()
                + " " + child.info().startInstant().isPresent());
        staleHandle(child);
        child.getOutputStream().close();
        System.out.println(child.waitFor());

        files(folder);
        optionalFileCalls(folder);
        remoteCalls();
        damagedStream();
    }
}
