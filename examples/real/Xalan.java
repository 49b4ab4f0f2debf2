import java.io.StringReader;
import java.io.StringWriter;
import java.util.Random;
import javax.xml.transform.Templates;
import javax.xml.transform.TransformerException;
import javax.xml.transform.TransformerFactory;
import javax.xml.transform.stream.StreamResult;
import javax.xml.transform.stream.StreamSource;

/**
 * Turns XML catalogues into HTML with Xalan, which is found as a service on the class path.
 *
 * <p>Arguments: rounds; and on how many threads at once, by default one.
 */
public class Xalan {
    private static final int BOOKS = 300;
    private static final String STYLESHEET = """
            <xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
              <xsl:output method="html" indent="yes"/>
              <xsl:key name="shelf" match="book" use="@shelf"/>
              <xsl:template match="/catalogue">
                <html><body>
                  <xsl:for-each select="book[generate-id() = generate-id(key('shelf', @shelf)[1])]">
                    <xsl:sort select="@shelf" data-type="number"/>
                    <h2><xsl:value-of select="format-number(sum(key('shelf', @shelf)/price), '#,##0.00')"/></h2>
                    <ol><xsl:apply-templates select="key('shelf', @shelf)">
                      <xsl:sort select="title"/>
                    </xsl:apply-templates></ol>
                  </xsl:for-each>
                </body></html>
              </xsl:template>
              <xsl:template match="book">
                <li id="{position()}">
                  <xsl:value-of select="translate(title, 'abc', 'ABC')"/>
                  <xsl:if test="price &gt; 50"><b>dear</b></xsl:if>
                </li>
              </xsl:template>
            </xsl:stylesheet>
            """;

    static String catalogue(Random random) {
        StringBuilder xml = new StringBuilder("<catalogue>");
        for (int i = 0; i < BOOKS; i++) {
            xml.append("<book shelf='").append(random.nextInt(12)).append("'><title>")
                    .append(Long.toString(random.nextLong() >>> 20, 36)).append(" &amp; more</title><price>")
                    .append(random.nextInt(10_000) / 100.0).append("</price></book>");
        }
        return xml.append("</catalogue>").toString();
    }

    public static void main(String[] args) throws TransformerException {
        int rounds = args.length > 0 ? Integer.parseInt(args[0]) : 400;
        long start = System.nanoTime();
        TransformerFactory factory = TransformerFactory.newInstance();
        Templates templates = factory.newTemplates(new StreamSource(new StringReader(STYLESHEET)));
        long checksum = Team.run(args.length > 1 ? Integer.parseInt(args[1]) : 1, member -> {
            Random random = new Random(1 + member);
            long sum = 0;
            for (int i = 0; i < rounds; i++) {
                StringWriter html = new StringWriter();
                templates.newTransformer().transform(new StreamSource(new StringReader(catalogue(random))), new StreamResult(html));
                String page = html.toString();
                Team.check(page.split("<li ").length == 1 + BOOKS, "the number of books on a page");
                sum = sum * 31 + page.hashCode();
            }
            return sum;
        });
        System.out.println(factory.getClass().getName() + " " + checksum);
        System.err.println("ms=" + (System.nanoTime() - start) / 1_000_000);
    }
}
