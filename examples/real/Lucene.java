import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.util.Random;
import org.apache.lucene.analysis.Analyzer;
import org.apache.lucene.analysis.standard.StandardAnalyzer;
import org.apache.lucene.analysis.util.CharArraySet;
import org.apache.lucene.document.Document;
import org.apache.lucene.document.Field;
import org.apache.lucene.document.StringField;
import org.apache.lucene.document.TextField;
import org.apache.lucene.index.DirectoryReader;
import org.apache.lucene.index.IndexWriter;
import org.apache.lucene.index.IndexWriterConfig;
import org.apache.lucene.queryparser.classic.ParseException;
import org.apache.lucene.queryparser.classic.QueryParser;
import org.apache.lucene.search.IndexSearcher;
import org.apache.lucene.search.TopDocs;
import org.apache.lucene.store.Directory;
import org.apache.lucene.store.NIOFSDirectory;
import org.apache.lucene.util.Version;

/**
 * Indexes made-up documents with Lucene, in a temporary folder, and searches them.
 *
 * <p>Arguments: rounds; and documents in each, by default 500.
 */
public class Lucene {
    /** Short words are the common ones. */
    static String word(Random random) {
        return "w" + Integer.toString(random.nextInt(1 + random.nextInt(1 + random.nextInt(8000))), 36);
    }

    static void index(Directory directory, Analyzer analyzer, Random random, int documents) throws IOException {
        IndexWriterConfig config = new IndexWriterConfig(Version.LATEST, analyzer);
        config.setOpenMode(IndexWriterConfig.OpenMode.CREATE).setMaxBufferedDocs(40);
        long words = 0;
        try (IndexWriter writer = new IndexWriter(directory, config)) {
            for (int i = 0; i < documents; i++) {
                StringBuilder body = new StringBuilder();
                for (int length = 20 + random.nextInt(200); length > 0; length--, words++) {
                    body.append(word(random)).append(' ');
                }
                Document document = new Document();
                document.add(new StringField("id", "doc" + i, Field.Store.YES));
                document.add(new TextField("body", body.toString(), Field.Store.YES));
                writer.addDocument(document);
            }
        }
        try (DirectoryReader reader = DirectoryReader.open(directory)) {
            Team.check(reader.getDocCount("body") == documents && reader.getSumTotalTermFreq("body") == words, "the size of the index");
        }
    }

    /** Counts and scores only: the order of documents depends on when segments were merged. */
    static long search(Directory directory, Analyzer analyzer, Random random) throws IOException, ParseException {
        String[] forms = {"%s %s", "+%s -%s", "\"%s %s\"~8", "%s* AND %s", "%s OR %s^3"};
        long checksum = 0;
        try (DirectoryReader reader = DirectoryReader.open(directory)) {
            IndexSearcher searcher = new IndexSearcher(reader);
            for (int i = 0; i < 200; i++) {
                String query = String.format(forms[i % forms.length], word(random), word(random));
                TopDocs top = searcher.search(new QueryParser("body", analyzer).parse(query), 5);
                checksum = checksum * 31 + top.totalHits;
                if (top.totalHits != 0 && searcher.doc(top.scoreDocs[0].doc).get("id").startsWith("doc")) {
                    checksum += Math.round(100 * top.getMaxScore());
                }
            }
        }
        return checksum;
    }

    public static void main(String[] args) throws IOException, ParseException {
        int rounds = args.length > 0 ? Integer.parseInt(args[0]) : 30;
        long start = System.nanoTime();
        File folder = Files.createTempDirectory("lucene").toFile();
        Random random = new Random(1);
        long checksum = 0;
        try (Directory directory = new NIOFSDirectory(folder); Analyzer analyzer = new StandardAnalyzer(CharArraySet.EMPTY_SET)) {
            for (int i = 0; i < rounds; i++) {
                index(directory, analyzer, random, args.length > 1 ? Integer.parseInt(args[1]) : 500);
                checksum = checksum * 31 + search(directory, analyzer, random);
            }
        } finally {
            for (File file : folder.listFiles()) {
                Files.delete(file.toPath());
            }
            Files.delete(folder.toPath());
        }
        System.out.println("checksum " + checksum);
        System.err.println("ms=" + (System.nanoTime() - start) / 1_000_000);
    }
}
