;; Updates a persistent map, for Debian's Clojure. Argument: rounds.
(defn tally [counts n]
  (update counts (mod (* n 7919) 20011) (fnil + 0) n))

(defn round [seed]
  (let [counts (reduce tally {} (range seed (+ seed 100000)))
        odd (into {} (filter (fn [[_ total]] (odd? total)) counts))]
    (reduce + (vals (reduce dissoc odd (range 0 20011 3))))))

(println (reduce + (map round (range (Long/parseLong (first *command-line-args*))))))
