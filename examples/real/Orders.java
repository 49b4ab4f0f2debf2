import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.Map;
import java.util.Random;
import kelpie.Requests;

/**
 * A large table with an index, in an in-memory database, whose rows keep being replaced.
 *
 * <p>Arguments: derby, h2 or hsqldb, whose jar must be on the class path; how many rows there are;
 * how many changes are made; and on how many connections at once, by default one.
 */
public class Orders {
    private static final Map<String, String> URLS = Map.of(
            "derby", "jdbc:derby:memory:orders;create=true",
            "h2", "jdbc:h2:mem:orders",
            "hsqldb", "jdbc:hsqldb:mem:orders");
    private static final int CUSTOMERS = 2000;

    /** One connection's part: the rows and customers whose numbers leave `member` when divided by `members`. */
    static final class Clerk {
        private final int member;
        private final int members;
        private final Random random;
        /** What the table should hold, by row and by customer. */
        private final short[] customers;
        private final short[] amounts;
        private final long[] totals = new long[CUSTOMERS];

        Clerk(int member, int members, int rows) {
            this.member = member;
            this.members = members;
            random = new Random(1 + member);
            customers = new short[rows];
            amounts = new short[rows];
        }

        int customer() {
            return random.nextInt(CUSTOMERS / members) * members + member;
        }

        void insert(PreparedStatement insert, int row) throws SQLException {
            totals[customers[row]] -= amounts[row];
            customers[row] = (short) customer();
            amounts[row] = (short) random.nextInt(10_000);
            totals[customers[row]] += amounts[row];
            insert.setInt(1, row * members + member);
            insert.setInt(2, customers[row]);
            insert.setInt(3, amounts[row]);
            insert.setString(4, "note ".repeat(random.nextInt(50) == 0 ? random.nextInt(400) : random.nextInt(20)) + row);
            insert.executeUpdate();
        }

        long work(Connection connection, int changes) throws SQLException {
            connection.setAutoCommit(false);
            PreparedStatement insert = connection.prepareStatement("INSERT INTO orders VALUES (?, ?, ?, ?)");
            PreparedStatement delete = connection.prepareStatement("DELETE FROM orders WHERE id = ?");
            PreparedStatement total = connection.prepareStatement("SELECT SUM(amount) FROM orders WHERE customer = ?");
            long checksum = 0;
            for (int i = 0, rows = amounts.length; i < rows + changes; i++) {
                long start = System.nanoTime();
                int row = i < rows ? i : random.nextInt(rows);
                if (i >= rows) {
                    delete.setInt(1, row * members + member);
                    delete.executeUpdate();
                }
                insert(insert, row);
                if (i % 50 == 0) {
                    connection.commit();
                    int customer = customer();
                    total.setInt(1, customer);
                    try (ResultSet sum = total.executeQuery()) {
                        Team.check(sum.next() && sum.getLong(1) == totals[customer], "a customer's total");
                        checksum = checksum * 31 + totals[customer];
                    }
                }
                if (i >= rows) {
                    Requests.served(start);
                }
            }
            connection.commit();
            return checksum;
        }
    }

    public static void main(String[] args) throws SQLException {
        String url = URLS.get(args[0]);
        int members = args.length > 3 ? Integer.parseInt(args[3]) : 1;
        long start = System.nanoTime();
        // Or Derby would leave a log in the working directory.
        System.setProperty("derby.stream.error.file", "/dev/null");
        try (Connection connection = DriverManager.getConnection(url);
                Statement sql = connection.createStatement()) {
            sql.execute("CREATE TABLE orders(id INT PRIMARY KEY, customer INT, amount INT, note VARCHAR(2100))");
            sql.execute("CREATE INDEX by_customer ON orders(customer)");
            System.out.println("checksum " + Team.run(members, member -> {
                try (Connection own = DriverManager.getConnection(url)) {
                    return new Clerk(member, members, Integer.parseInt(args[1]) / members).work(own, Integer.parseInt(args[2]) / members);
                }
            }));
            sql.execute("DROP TABLE orders");
        }
        System.err.println("ms=" + (System.nanoTime() - start) / 1_000_000);
    }
}
