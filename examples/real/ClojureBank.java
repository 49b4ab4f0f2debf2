import clojure.java.api.Clojure;
import clojure.lang.IFn;

/**
 * Clojure's persistent maps and lazy sequences: transfers in a ledger, of which a few old versions are kept.
 *
 * <p>Arguments: accounts; transfers.
 */
public class ClojureBank {
    private static final String SCRIPT = """
            (defn move [ledger n]
              (let [accounts (count ledger)
                    from (mod (* n 7919) accounts)
                    to (mod (* n n 31) accounts)
                    amount (mod n 97)]
                (-> ledger
                    (update-in [from :balance] - amount)
                    (update-in [to :balance] + amount)
                    (update-in [to :notes] #(vec (take 3 (cons {:from from :text (str "paid " amount)} %)))))))

            (fn [accounts transfers]
              (let [first-ledger (into {} (for [id (range accounts)] [id {:name (str "account " id) :balance 100 :notes []}]))
                    versions (reduce (fn [kept batch] (vec (take-last 4 (conj kept (reduce move (peek kept) batch)))))
                                     [first-ledger] (partition-all 2000 (range transfers)))]
                (doseq [ledger versions]
                  (assert (= (* 100 accounts) (transduce (map :balance) + (vals ledger)))))
                (->> (vals (peek versions)) (group-by #(mod (:balance %) 16)) (map (fn [[k v]] (* k (count v)))) (reduce +))))
            """;

    /** The script is compiled once, however often main is called. */
    private static final IFn RUN = (IFn) Clojure.var("clojure.core", "load-string").invoke(SCRIPT);

    public static void main(String[] args) {
        System.out.println("checksum " + RUN.invoke(Long.parseLong(args[0]), Long.parseLong(args[1])));
    }
}
