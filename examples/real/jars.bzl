"""Where Debian puts the programs that the drivers in this folder run."""

REAL_PROGRAM_JARS = ["/usr/share/java/%s.jar" % name for name in [
    "derby",
    "gson",
    "h2",
    "hsqldb",
    "jakarta-annotation-api",
    "javaewah",
    "js",
    "jsch",
    "lucene-analyzers-common-4.10.4",
    "lucene-core-4.10.4",
    "lucene-queryparser-4.10.4",
    "org.eclipse.jgit",
    "serializer",
    "slf4j-api",
    "slf4j-nop",
    "tomcat10-embed-core",
    "xalan2",
    "xercesImpl",
]]

# Only the suite runs these, so they are not on the tests' class path.
SUITE_JARS = ["/usr/share/java/%s.jar" % name for name in [
    "clojure",
    "core",
    "ecj",
    "jackson-annotations",
    "jackson-core",
    "jackson-databind",
    "jython",
    "sunflow",
]]
