import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.Random;
import java.util.stream.IntStream;

/**
 * Bank transfers in an in-memory H2 database, on two connections at once.
 *
 * <p>Argument: rounds.
 */
public class H2 {
    private static final String URL = "jdbc:h2:mem:bank";
    private static final int ACCOUNTS = 1000;
    private static final int BRANCHES = 2;

    /** Each branch touches only its own accounts, so the order of their commits does not matter. */
    static void transfer(int branch, int round) {
        Random random = new Random(round * BRANCHES + branch);
        try (Connection connection = DriverManager.getConnection(URL);
                PreparedStatement update = connection.prepareStatement("UPDATE account SET balance = balance + ? WHERE id = ?");
                PreparedStatement log = connection.prepareStatement("INSERT INTO entry VALUES (?, ?, ?)")) {
            connection.setAutoCommit(false);
            for (int i = 0; i < 100; i++) {
                int amount = random.nextInt(100);
                for (int sign : new int[] {1, -1}) {
                    int account = random.nextInt(ACCOUNTS / BRANCHES) * BRANCHES + branch;
                    update.setInt(1, sign * amount);
                    update.setInt(2, account);
                    update.executeUpdate();
                    log.setInt(1, account);
                    log.setInt(2, sign * amount);
                    log.setString(3, "round " + round);
                    log.executeUpdate();
                }
                if (amount < 10) {
                    connection.rollback();
                } else {
                    connection.commit();
                }
            }
        } catch (SQLException e) {
            throw new IllegalStateException(e);
        }
    }

    public static void main(String[] args) throws SQLException {
        int rounds = args.length > 0 ? Integer.parseInt(args[0]) : 200;
        long start = System.nanoTime();
        try (Connection connection = DriverManager.getConnection(URL);
                Statement sql = connection.createStatement()) {
            sql.execute("CREATE TABLE account(id INT PRIMARY KEY, owner VARCHAR(20), balance DECIMAL(12, 2))");
            sql.execute("CREATE TABLE entry(account INT REFERENCES account(id), amount INT, note VARCHAR(20))");
            sql.execute("INSERT INTO account SELECT x, 'owner ' || MOD(x, 37), 500 FROM SYSTEM_RANGE(0, " + (ACCOUNTS - 1) + ")");
            long checksum = 0;
            for (int i = 0; i < rounds; i++) {
                int round = i;
                IntStream.range(0, BRANCHES).parallel().forEach(branch -> transfer(branch, round));
                try (ResultSet rows = sql.executeQuery("SELECT owner, SUM(amount), MAX(balance) FROM account"
                        + " JOIN entry ON account = id GROUP BY owner ORDER BY 2 DESC, 1 LIMIT 5")) {
                    while (rows.next()) {
                        checksum = checksum * 31 + (rows.getString(1) + rows.getLong(2) + rows.getBigDecimal(3)).hashCode();
                    }
                }
                sql.execute("DELETE FROM entry WHERE note = 'round " + (round - 3) + "'");
            }
            try (ResultSet total = sql.executeQuery("SELECT SUM(balance) FROM account")) {
                total.next();
                System.out.println(total.getBigDecimal(1) + " " + checksum);
            }
        }
        System.err.println("ms=" + (System.nanoTime() - start) / 1_000_000);
    }
}
