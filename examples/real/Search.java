import java.io.IOException;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import kelpie.Requests;
import org.apache.lucene.analysis.Analyzer;
import org.apache.lucene.analysis.standard.StandardAnalyzer;
import org.apache.lucene.analysis.util.CharArraySet;
import org.apache.lucene.document.Document;
import org.apache.lucene.document.Field;
import org.apache.lucene.document.TextField;
import org.apache.lucene.index.DirectoryReader;
import org.apache.lucene.index.IndexWriter;
import org.apache.lucene.index.IndexWriterConfig;
import org.apache.lucene.queryparser.classic.QueryParser;
import org.apache.lucene.search.IndexSearcher;
import org.apache.lucene.search.ScoreDoc;
import org.apache.lucene.search.TopDocs;
import org.apache.lucene.store.RAMDirectory;
import org.apache.lucene.util.Version;

/**
 * Answers queries on several threads, from a Lucene index that is in memory. The index is made only
 * the first time that main is called.
 *
 * <p>Arguments: documents; threads; queries for each.
 */
public class Search {
    private static final Analyzer ANALYZER = new StandardAnalyzer(CharArraySet.EMPTY_SET);
    private static final String[] FORMS = {"%s", "%s %s", "+%s -%s", "\"%s %s\"~8", "%s AND %s*", "%s OR %s^3"};
    /** In how many documents each word is. */
    private static final Map<String, Integer> COUNTS = new HashMap<>();
    private static IndexSearcher searcher;

    static IndexSearcher index(int documents) throws IOException {
        RAMDirectory directory = new RAMDirectory();
        Random random = new Random(1);
        try (IndexWriter writer = new IndexWriter(directory, new IndexWriterConfig(Version.LATEST, ANALYZER).setRAMBufferSizeMB(2))) {
            for (int i = 0; i < documents; i++) {
                StringBuilder body = new StringBuilder();
                Set<String> words = new HashSet<>();
                for (int length = 20 + random.nextInt(100); length > 0; length--) {
                    String word = Lucene.word(random);
                    words.add(word);
                    body.append(word).append(' ');
                }
                words.forEach(word -> COUNTS.merge(word, 1, Integer::sum));
                Document document = new Document();
                document.add(new TextField("body", body.toString(), Field.Store.YES));
                writer.addDocument(document);
            }
            writer.forceMerge(1);
        }
        return new IndexSearcher(DirectoryReader.open(directory));
    }

    public static void main(String[] args) throws IOException {
        if (searcher == null) {
            searcher = index(Integer.parseInt(args[0]));
        }
        System.out.println("checksum " + Team.run(Integer.parseInt(args[1]), member -> {
            Random random = new Random(member);
            QueryParser parser = new QueryParser("body", ANALYZER);
            long checksum = 0;
            for (int i = Integer.parseInt(args[2]); i > 0; i--) {
                long start = System.nanoTime();
                // A prefix of one letter would match a large part of the words.
                String query = String.format(FORMS[i % FORMS.length], Lucene.word(random), "w" + Integer.toString(36 + random.nextInt(2000), 36));
                TopDocs top = searcher.search(parser.parse(query), 10);
                for (ScoreDoc hit : top.scoreDocs) {
                    Team.check(searcher.doc(hit.doc).get("body").startsWith("w"), "a stored document");
                }
                Team.check(i % FORMS.length != 0 || top.totalHits == COUNTS.getOrDefault(query, 0), "the hits for a word");
                checksum = checksum * 31 + top.totalHits;
                Requests.served(start);
            }
            return checksum;
        }));
    }
}
