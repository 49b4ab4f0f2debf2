import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.Map;
import java.util.Random;

/**
 * A large table with an index, in an in-memory database, whose rows keep being replaced.
 *
 * <p>Arguments: derby, h2 or hsqldb, whose jar must be on the class path; how many rows there are;
 * and how many changes are made.
 */
public class Orders {
    private static final Map<String, String> URLS = Map.of(
            "derby", "jdbc:derby:memory:orders;create=true",
            "h2", "jdbc:h2:mem:orders",
            "hsqldb", "jdbc:hsqldb:mem:orders");
    private static final int CUSTOMERS = 2000;

    static void insert(PreparedStatement insert, int id, Random random) throws SQLException {
        insert.setInt(1, id);
        insert.setInt(2, random.nextInt(CUSTOMERS));
        insert.setInt(3, random.nextInt(10_000));
        insert.setString(4, "note ".repeat(random.nextInt(50) == 0 ? random.nextInt(400) : random.nextInt(20)) + id);
        insert.executeUpdate();
    }

    public static void main(String[] args) throws SQLException {
        int rows = Integer.parseInt(args[1]);
        int changes = Integer.parseInt(args[2]);
        long start = System.nanoTime();
        // Or Derby would leave a log in the working directory.
        System.setProperty("derby.stream.error.file", "/dev/null");
        try (Connection connection = DriverManager.getConnection(URLS.get(args[0]));
                Statement sql = connection.createStatement()) {
            sql.execute("CREATE TABLE orders(id INT PRIMARY KEY, customer INT, amount INT, note VARCHAR(2100))");
            sql.execute("CREATE INDEX by_customer ON orders(customer)");
            connection.setAutoCommit(false);
            PreparedStatement insert = connection.prepareStatement("INSERT INTO orders VALUES (?, ?, ?, ?)");
            PreparedStatement delete = connection.prepareStatement("DELETE FROM orders WHERE id = ?");
            PreparedStatement total = connection.prepareStatement("SELECT SUM(amount) FROM orders WHERE customer = ?");
            Random random = new Random(1);
            long checksum = 0;
            for (int i = 0; i < rows + changes; i++) {
                int id = i < rows ? i : random.nextInt(rows);
                if (i >= rows) {
                    delete.setInt(1, id);
                    delete.executeUpdate();
                }
                insert(insert, id, random);
                if (i % 50 == 0) {
                    connection.commit();
                    total.setInt(1, random.nextInt(CUSTOMERS));
                    try (ResultSet sum = total.executeQuery()) {
                        sum.next();
                        checksum = checksum * 31 + sum.getLong(1);
                    }
                }
            }
            connection.commit();
            System.out.println("checksum " + checksum);
        }
        System.err.println("ms=" + (System.nanoTime() - start) / 1_000_000);
    }
}
