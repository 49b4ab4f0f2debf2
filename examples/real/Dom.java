import java.io.StringReader;
import java.util.Random;
import javax.xml.parsers.DocumentBuilder;
import javax.xml.parsers.DocumentBuilderFactory;
import org.w3c.dom.Document;
import org.w3c.dom.Element;
import org.w3c.dom.Node;
import org.xml.sax.InputSource;

/**
 * One large XML document, held as Xerces's DOM, whose sections keep being replaced and edited.
 *
 * <p>Arguments: how many sections it has, and how many changes are made.
 */
public class Dom {
    static Node section(DocumentBuilder parser, Document owner, Random random) throws Exception {
        StringBuilder text = new StringBuilder("<section title='section " + random.nextInt() + "'>");
        for (int i = random.nextInt(20); i >= 0; i--) {
            text.append("<p id='").append(random.nextInt(1000)).append("'><b>").append(i).append("</b>");
            text.append("word ".repeat(random.nextInt(50) == 0 ? random.nextInt(1000) : random.nextInt(10))).append("</p>");
        }
        Document parsed = parser.parse(new InputSource(new StringReader(text + "</section>")));
        return owner.importNode(parsed.getDocumentElement(), true);
    }

    public static void main(String[] args) throws Exception {
        Node[] sections = new Node[args.length > 0 ? Integer.parseInt(args[0]) : 4000];
        int changes = args.length > 1 ? Integer.parseInt(args[1]) : 20_000;
        long start = System.nanoTime();
        DocumentBuilder parser = DocumentBuilderFactory.newInstance().newDocumentBuilder();
        Document document = parser.newDocument();
        Node book = document.appendChild(document.createElement("book"));
        Random random = new Random(1);
        for (int i = 0; i < sections.length; i++) {
            sections[i] = book.appendChild(section(parser, document, random));
        }
        for (int i = 0; i < changes; i++) {
            int index = random.nextInt(sections.length);
            Node fresh = section(parser, document, random);
            book.replaceChild(fresh, sections[index]);
            sections[index] = fresh;
            ((Element) sections[random.nextInt(sections.length)].getFirstChild()).setAttribute("edited", "change " + i);
        }
        long checksum = 0;
        int count = 0;
        for (Node section = book.getFirstChild(); section != null; section = section.getNextSibling()) {
            Team.check(section == sections[count++] && section.getLastChild().getTextContent().startsWith("0"), "a section");
            checksum = checksum * 31 + section.getTextContent().hashCode();
        }
        Team.check(count == sections.length, "the number of sections");
        System.out.println("checksum " + checksum);
        System.err.println("ms=" + (System.nanoTime() - start) / 1_000_000);
    }
}
