"""Where Debian puts the programs that the drivers in this folder run."""

REAL_PROGRAM_JARS = ["/usr/share/java/%s.jar" % name for name in [
    "gson",
    "h2",
    "js",
    "lucene-analyzers-common-4.10.4",
    "lucene-core-4.10.4",
    "lucene-queryparser-4.10.4",
    "serializer",
    "xalan2",
    "xercesImpl",
]]
