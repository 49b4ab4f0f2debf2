import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.FutureTask;

/** What the drivers in this folder share: threads that each give a checksum, and checks. */
final class Team {
    interface Job {
        long run(int member) throws Exception;
    }

    private Team() {}

    /** Runs the job on that many threads, and combines their results in order. */
    static long run(int members, Job job) {
        List<FutureTask<Long>> tasks = new ArrayList<>();
        for (int i = 0; i < members; i++) {
            int member = i;
            tasks.add(new FutureTask<>(() -> job.run(member)));
            new Thread(tasks.get(i), "member " + i).start();
        }
        long checksum = 0;
        try {
            for (FutureTask<Long> task : tasks) {
                checksum = checksum * 31 + task.get();
            }
        } catch (InterruptedException | ExecutionException e) {
            throw new IllegalStateException(e);
        }
        return checksum;
    }

    static void check(boolean holds, String what) {
        if (!holds) {
            throw new AssertionError("wrong result: " + what);
        }
    }
}
