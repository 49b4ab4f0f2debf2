import com.sun.net.httpserver.HttpServer;
import java.io.InputStream;
import java.net.DatagramPacket;
import java.net.DatagramSocket;
import java.net.Inet4Address;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.NetworkInterface;
import java.net.ServerSocket;
import java.net.Socket;
import java.net.StandardProtocolFamily;
import java.net.StandardSocketOptions;
import java.net.URI;
import java.net.URL;
import java.net.UnixDomainSocketAddress;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.ByteBuffer;
import java.nio.channels.AsynchronousServerSocketChannel;
import java.nio.channels.AsynchronousSocketChannel;
import java.nio.channels.DatagramChannel;
import java.nio.channels.Pipe;
import java.nio.channels.SelectionKey;
import java.nio.channels.Selector;
import java.nio.channels.ServerSocketChannel;
import java.nio.channels.SocketChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.FutureTask;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import jdk.net.ExtendedSocketOptions;

/** Addresses, sockets, pipes and selectors, over loopback alone. */
@SuppressWarnings("try")
public class Sockets {
    private static final InetAddress HERE = InetAddress.getLoopbackAddress();
    private static final InetSocketAddress ANY_PORT = new InetSocketAddress(HERE, 0);

    interface Waker {
        void wake(Thread thread) throws Exception;
    }

    static Object outcome(Callable<?> action) {
        try {
            return action.call();
        } catch (Exception e) {
            return e;
        }
    }

    static void show(String what, Callable<?> action) {
        System.out.println(what + ": " + outcome(action));
    }

    /** Starts an action that would wait for ever, and wakes it once it is in a native method. */
    static void showWoken(String what, Callable<?> action, Waker waker) throws Exception {
        FutureTask<Object> task = new FutureTask<>(() -> outcome(action));
        Thread thread = new Thread(task);
        thread.start();
        for (int seen = 0; seen < 3 && !task.isDone(); Thread.sleep(2)) {
            StackTraceElement[] stack = thread.getStackTrace();
            boolean waits = stack.length != 0 && stack[0].isNativeMethod() && stack[0].getClassName().startsWith("sun.nio.ch");
            seen = waits ? seen + 1 : 0;
        }
        waker.wake(thread);
        System.out.println(what + ": " + task.get());
    }

    /** An interface's addresses come in no stated order. */
    static Object sorted(Stream<?> addresses) {
        return addresses.map(Object::toString).sorted().toList();
    }

    static void addresses() throws Exception {
        InetAddress four = InetAddress.getByName("127.0.0.1");
        NetworkInterface loopback = NetworkInterface.getByInetAddress(four);
        System.out.println(loopback + " " + loopback.isLoopback() + " " + loopback.isUp() + " " + loopback.getMTU() + " "
                + Arrays.toString(loopback.getHardwareAddress()) + " " + loopback.getInterfaceAddresses());
        System.out.println(loopback.equals(NetworkInterface.getByIndex(loopback.getIndex())) + " " + NetworkInterface.getByName("none"));
        System.out.println(NetworkInterface.networkInterfaces().map(i -> i + " " + sorted(i.getInterfaceAddresses().stream())
                + sorted(i.inetAddresses())).sorted().toList());
        System.out.println(InetAddress.getByName("localhost") + " " + four.getHostName() + " " + four.isReachable(5000));
        System.out.println(new URL("http://localhost/a").equals(new URL("http://127.0.0.1/a")));
    }

    static void streams() throws Exception {
        int port;
        try (ServerSocket server = new ServerSocket(0, 9, HERE);
                Socket client = new Socket(HERE, port = server.getLocalPort()); Socket peer = server.accept()) {
            System.out.println(peer.getRemoteSocketAddress().equals(client.getLocalSocketAddress()));
            client.setTcpNoDelay(true);
            client.setSoLinger(true, 7);
            client.setSendBufferSize(20_000);
            client.setOption(ExtendedSocketOptions.TCP_KEEPCOUNT, 4);
            System.out.println(client.getTcpNoDelay() + " " + client.getSoLinger() + " " + client.getSendBufferSize() + " "
                    + client.getOption(ExtendedSocketOptions.TCP_KEEPCOUNT) + " " + peer.getSoLinger() + " " + server.getReuseAddress());
            show("in use", () -> new ServerSocket(server.getLocalPort(), 1, HERE));
            server.setSoTimeout(5);
            show("accept in time", server::accept);
            peer.setSoTimeout(5);
            InputStream in = peer.getInputStream();
            show("read in time", in::read);
            peer.setSoTimeout(0);
            showWoken("data", in::read, t -> client.getOutputStream().write(new byte[] {42, 1, 2}));
            System.out.println(in.available() + " " + in.skip(2));
            showWoken("shut down", in::read, t -> client.shutdownOutput());
            showWoken("closed while reading", client.getInputStream()::read, t -> client.close());
            server.setSoTimeout(0);
            try (Socket rude = new Socket(HERE, port); Socket other = server.accept()) {
                rude.setSoLinger(true, 0);
                showWoken("reset", other.getInputStream()::read, t -> rude.close());
            }
            showWoken("closed while accepting", server::accept, t -> server.close());
        }
        show("refused", () -> new Socket(HERE, port));
    }

    static void channels() throws Exception {
        try (ServerSocketChannel server = ServerSocketChannel.open().bind(ANY_PORT);
                SocketChannel client = SocketChannel.open(server.getLocalAddress()); SocketChannel peer = server.accept()) {
            // Far more than the kernel holds, so the writer must wait, and must not return early.
            ByteBuffer[] parts = {ByteBuffer.allocateDirect(7 << 20), ByteBuffer.allocateDirect(5 << 20).put(99, (byte) 7)};
            showWoken("whole write", () -> client.write(parts), t -> {
                ByteBuffer all = ByteBuffer.allocateDirect(12 << 20);
                while (all.hasRemaining()) {
                    peer.read(all);
                }
                System.out.println(all.get((7 << 20) + 99));
            });
            showWoken("interrupted while reading", () -> peer.read(ByteBuffer.allocate(1)), Thread::interrupt);
            System.out.println(peer.isOpen() + " " + client.read(ByteBuffer.allocate(1)));
            showWoken("interrupted while accepting", server::accept, Thread::interrupt);
        }
        Pipe pipe = Pipe.open();
        showWoken("pipe", () -> pipe.source().read(ByteBuffer.allocate(9)), t -> pipe.sink().write(ByteBuffer.allocate(3)));
        showWoken("closed pipe", () -> pipe.source().read(ByteBuffer.allocate(9)), t -> pipe.source().close());
        show("broken pipe", () -> pipe.sink().write(ByteBuffer.allocate(1)));

        Path file = Files.createTempDirectory("sockets").resolve("s");
        try (ServerSocketChannel server = ServerSocketChannel.open(StandardProtocolFamily.UNIX).bind(UnixDomainSocketAddress.of(file));
                SocketChannel client = SocketChannel.open(server.getLocalAddress()); SocketChannel peer = server.accept()) {
            System.out.println(client.write(ByteBuffer.allocate(5)) + " " + peer.read(ByteBuffer.allocate(9)));
        }
        Files.delete(file);
        Files.delete(file.getParent());
    }

    static void selectors() throws Exception {
        try (Selector selector = Selector.open(); ServerSocketChannel server = ServerSocketChannel.open().bind(ANY_PORT);
                SocketChannel client = SocketChannel.open()) {
            SelectionKey accepting = server.configureBlocking(false).register(selector, SelectionKey.OP_ACCEPT);
            System.out.println(server.accept() + " " + selector.selectNow() + " " + selector.select(5));
            showWoken("wakeup", selector::select, t -> selector.wakeup());
            showWoken("interrupted while selecting", selector::select, Thread::interrupt);
            client.configureBlocking(false);
            showWoken("acceptable", selector::select, t -> client.connect(server.getLocalAddress()));
            System.out.println(accepting.isAcceptable() + " " + client.finishConnect() + " " + client.read(ByteBuffer.allocate(1)));
            accepting.cancel();
            showWoken("closed selector", () -> outcome(selector::select) != null, t -> selector.close());
        }
        try (AsynchronousServerSocketChannel server = AsynchronousServerSocketChannel.open().bind(ANY_PORT);
                AsynchronousSocketChannel client = AsynchronousSocketChannel.open()) {
            var accepted = server.accept();
            client.connect(server.getLocalAddress()).get();
            var read = accepted.get().read(ByteBuffer.allocate(9));
            System.out.println(client.write(ByteBuffer.allocate(4)).get() + " " + read.get());
        }
    }

    static void bounceAfterDisconnecting() throws Exception {
        try (DatagramChannel channel = DatagramChannel.open().bind(ANY_PORT)) {
            // A socket that is connected elsewhere keeps its port, and refuses what others send.
            try (DatagramChannel deaf = DatagramChannel.open().bind(ANY_PORT)) {
                channel.connect(deaf.connect(deaf.getLocalAddress()).getLocalAddress()).write(ByteBuffer.allocate(1));
            }
            channel.disconnect().configureBlocking(false);
            System.out.println("after a bounce: " + channel.receive(ByteBuffer.allocate(8)));
        }
    }

    static void datagrams() throws Exception {
        DatagramPacket packet = new DatagramPacket(new byte[4], 4);
        Callable<?> receive;
        try (DatagramSocket socket = new DatagramSocket(ANY_PORT); DatagramChannel channel = DatagramChannel.open().bind(ANY_PORT)) {
            receive = () -> {
                socket.receive(packet);
                return packet.getLength() + " " + packet.getSocketAddress().equals(channel.getLocalAddress());
            };
            showWoken("datagram", receive, t -> channel.send(ByteBuffer.allocate(9), socket.getLocalSocketAddress()));
            channel.connect(socket.getLocalSocketAddress());
            showWoken("closed while receiving", receive, t -> socket.close());
            channel.write(ByteBuffer.allocate(1));
            show("bounced", () -> channel.read(ByteBuffer.allocate(1)));
            System.out.println(channel.disconnect().isConnected());
        }
        try (DatagramChannel channel = DatagramChannel.open(StandardProtocolFamily.INET)) {
            NetworkInterface loopback = NetworkInterface.getByInetAddress(Inet4Address.getByName("127.0.0.1"));
            channel.setOption(StandardSocketOptions.IP_MULTICAST_IF, loopback).setOption(StandardSocketOptions.IP_MULTICAST_TTL, 0);
            System.out.println(channel.getOption(StandardSocketOptions.IP_MULTICAST_IF));
            channel.join(InetAddress.getByName("239.1.2.3"), loopback).drop();
        }
    }

    static void http() throws Exception {
        HttpServer server = HttpServer.create(ANY_PORT, 0);
        server.createContext("/", exchange -> {
            byte[] body = exchange.getRequestURI().toString().getBytes();
            exchange.sendResponseHeaders(200, body.length);
            exchange.getResponseBody().write(body);
            exchange.close();
        });
        server.start();
        URI uri = new URI("http", null, HERE.getHostAddress(), server.getAddress().getPort(), "/page", null, null);
        try (InputStream in = uri.toURL().openStream()) {
            System.out.println(new String(in.readAllBytes()));
        }
        System.out.println(HttpClient.newHttpClient().send(HttpRequest.newBuilder(uri).build(), HttpResponse.BodyHandlers.ofString()).body());
        server.stop(0);
    }

    /** Writes now and then, so that the VM's threads often have nothing to do between two writes. */
    static void trickle() throws Exception {
        Pipe pipe = Pipe.open();
        int total = 0;
        for (int round = 0; round < 60; round++) {
            total += IntStream.range(0, 8).mapToObj(i -> CompletableFuture.supplyAsync(
                    () -> outcome(() -> pipe.sink().write(ByteBuffer.allocate(1))), task -> new Thread(task).start()))
                    .toList().stream().mapToInt(written -> (Integer) written.join()).sum();
            Thread.sleep(round % 4);
        }
        System.out.println(total + " " + pipe.source().read(ByteBuffer.allocate(1000)));
    }

    public static void main(String[] args) throws Exception {
        addresses();
        streams();
        channels();
        selectors();
        datagrams();
        bounceAfterDisconnecting();
        trickle();
        if (args.length != 0) {
            http();
        }
    }
}
