// The ways of watching a run: statistics, logs, listings, traces and reports.

#include <gmock/gmock.h>

#include <map>
#include <nlohmann/json.hpp>

#include "tests/launcher/runs_of.h"
#include "tests/support/run.h"

namespace kelpie::testing {
namespace {

using ::testing::ContainsRegex;
using ::testing::HasSubstr;
using ::testing::Not;

TEST(Observing, PerfFindsJavaCallersThroughTrapsAndExceptions) {
  const std::string data = Scratch("perf.data");
  const Words record = Split("perf record --no-buildid -g -e cpu-clock:u -F 500 -o") + Words{data};
  const Outcome probe = Execute(record + Words{"true"});
  if (probe.status != 0) GTEST_SKIP() << "the kernel refuses perf: " << probe.err;
  const Outcome outcome = Execute(record + Words{"./kelpie", "-cp", ClassPath()} +
                                  Split("--perf-map --stress-traps=5000 Rhino compiled 40"));
  ASSERT_EQ(outcome.status, 0) << outcome;
  const std::string stacks = Execute({"perf", "script", "-F", "ip,sym", "-i", data}).out;
  int in_script = 0;
  int whole = 0;
  for (size_t at = 0, end = 0; (end = stacks.find("\n\n", at)) != std::string::npos; at = end + 2) {
    const std::string stack = stacks.substr(at, end - at);
    if (stack.find("org.mozilla.javascript.gen.") == std::string::npos) continue;
    ++in_script;
    whole += stack.find("Rhino.main") != std::string::npos ? 1 : 0;
  }
  EXPECT_GT(in_script, 10);
  // The kernel keeps only the top 127 frames, and a sample may fall just before a frame is linked.
  EXPECT_GT(whole, in_script * 0.8);
}

TEST(Observing, StatisticsHaveEveryPromisedField) {
  const Measured run("--plan=semispace --stress=1m", "Trees 12");
  EXPECT_THAT(run.json(),
              ContainsRegex("\"version\": 1,.*\"plan\": \"semispace\",.*\"htm\": \"off\""));
  EXPECT_NEAR(run["/collections"], run["/bytes_allocated"] / (1 << 20), 1.5);
  EXPECT_GE(run["/pauses/count"], run["/collections"]);
  EXPECT_GT(run["/bytes_copied"], 0);
  EXPECT_TRUE(0 < run["/pauses/p50_us"] && run["/pauses/p50_us"] <= run["/pauses/p99_us"] &&
              run["/pauses/p99_us"] <= run["/pauses/max_us"] &&
              run["/pauses/max_us"] <= run["/pauses/total_us"]);
  for (const std::string zero :
       {"/bytes_copied_concurrently", "/allocation_stalls", "/fallbacks",
        "/transactions/collector/commits", "/transactions/collector/aborts/conflict",
        "/transactions/mutator/aborts/capacity", "/transactions/mutator/aborts/explicit",
        "/transactions/mutator/aborts/other"}) {
    EXPECT_EQ(run[zero], 0);
  }
}

TEST(Observing, TheLogHasALineForEachPhase) {
  EXPECT_THAT(
      Kelpie("--log=gc StackRoot").err,
      ContainsRegex("#1 starts .requested.*#1 +mark .*#1 +copy concurrent regions .*#1 ends"));
}

TEST(Observing, TheCollectorCanBeHeldAfterAPhaseUntilItIsNeeded) {
  const auto run = [](const std::string& phase, const std::string& program) {
    return Measured({"--seed=1", "-Xmx16m", "--hold-after=" + phase}, Split(program));
  };
  EXPECT_EQ(run("young: mark", "Trees 11")["/collections"], 0);
  const Measured longer = run("young: mark", "Trees 14");
  EXPECT_GT(longer["/collections"], 0);
  EXPECT_EQ(longer.outcome().err.find("warning"), std::string::npos);
  EXPECT_THAT(run("marc", "Trees 11").outcome().err, HasSubstr("marc matched no phase"));
}

TEST(Observing, TheListingShowsPollsAllocationBarriersAndTransactions) {
  const std::string off =
      Kelpie("--htm=off --hot-calls=5 --dump-asm=LinkedList.build LinkedList").err;
  for (const char* part : {"LinkedList.build(): optimised", "yieldpoint poll and stack check",
                           "yieldpoint poll on the back edge", "allocate LinkedList$Node",
                           "barrier filter", "references: r"}) {
    EXPECT_THAT(off, HasSubstr(part));
  }
  EXPECT_THAT(off, Not(HasSubstr("xbegin")));
  EXPECT_THAT(Kelpie("--htm=emulated --dump-asm=LinkedList.build LinkedList").err,
              ContainsRegex("xtest.*xend.*xbegin.*xabort"));
  EXPECT_THAT(Kelpie("--plan=semispace --dump-asm=LinkedList.* LinkedList").err,
              Not(HasSubstr("barrier")));
  EXPECT_THAT(Kelpie("--dump-asm=Nope.nope StackRoot").err,
              HasSubstr("--dump-asm=Nope.nope matched nothing"));
}

Words EveryOutput() {
  return {"--stats=" + WriteFile("s.json", "").string(),
          "--trace=" + WriteFile("t.json", "").string(),
          "--report=" + WriteFile("r.html", "").string()};
}

void ExpectEveryOutput() {
  EXPECT_TRUE(nlohmann::json::parse(ReadFile(Scratch("s.json"))).contains("pauses"));
  EXPECT_TRUE(nlohmann::json::parse(ReadFile(Scratch("t.json"))).contains("traceEvents"));
  EXPECT_EQ(RunsOf("r.html").size(), 1);
}

TEST(Observing, TheTraceAgreesWithTheStatisticsAndItsSlicesNest) {
  ASSERT_EQ(Kelpie(EveryOutput() + Split("--htm=emulated Rewire 2 10")).status, 0);
  const auto trace = nlohmann::json::parse(ReadFile(Scratch("t.json")));
  std::map<std::string, int> counts;
  std::map<int, std::vector<double>> open;  // By thread, the ends of the slices that have begun.
  for (const auto& event : trace["traceEvents"]) {
    if (event["ph"] != "X") continue;
    ++counts[event["cat"] == "transaction" ? event["name"] : event["cat"]];
    const double start = event["ts"];
    const double end = start + event["dur"].get<double>();
    std::vector<double>& ends = open[event["tid"]];
    while (!ends.empty() && ends.back() <= start + 1e-4) ends.pop_back();
    ASSERT_TRUE(ends.empty() || end <= ends.back() + 1e-4) << event;
    ends.push_back(end);
  }
  const auto stats = nlohmann::json::parse(ReadFile(Scratch("s.json")));
  const auto& sides = stats["transactions"];
  EXPECT_EQ(counts["collection"], stats["collections"]);
  EXPECT_EQ(counts["pause"], stats["pauses"]["count"]);
  EXPECT_EQ(counts["commit"],
            sides["collector"]["commits"].get<int>() + sides["mutator"]["commits"].get<int>());
  EXPECT_GT(counts["abort: conflict"], 0);
}

TEST(Observing, NamesStayText) {
  const std::string name = "</script><b>\"\\";
  ASSERT_EQ(Kelpie(EveryOutput() + Words{"--plan=region", "Misbehave", "thread", name}).status, 0);
  EXPECT_THAT(RunsOf("r.html")[0]["command"], HasSubstr(name));
  EXPECT_THAT(ReadFile(Scratch("r.html")), Not(HasSubstr("<b>")));
  EXPECT_THAT(ReadFile(Scratch("t.json")), HasSubstr(nlohmann::json(name).dump()));
}

TEST(Observing, FilesAreWrittenHoweverTheRunEnds) {
  for (const auto& [how, status] : {std::pair("exit", 7), {"throw", 1}, {"crash", 139}}) {
    EXPECT_EQ(Kelpie(EveryOutput() + Words{"Misbehave", how}).status, status);
    ExpectEveryOutput();
  }
  // A seeded run has none of Java's signal handlers.
  const std::string script =
      R"(./kelpie "$@" -cp tests/java/programs.jar Misbehave spin | { read -r pid; kill "$pid"; }; exit ${PIPESTATUS[0]})";
  for (const char* option : {"--carriers=2", "--seed=1"}) {
    EXPECT_EQ(Execute(Words{"bash", "-c", script, "bash", option} + EveryOutput()).status, 143);
    ExpectEveryOutput();
  }
}

TEST(Observing, TheLogAndTheReportSayWhetherTransactionsAreOnOrWhyNot) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"--htm=emulated", "on, under the emulator"},
      {"--htm=off", "off: --htm=off was given"},
      {"--seed=1", "off: a seeded run cannot use RTM"},
      {"--plan=region", "off: the region plan uses none"},
      {"--htm=auto", "on, with this processor's RTM|off: .*(processor|RTM)"}};
  for (const auto& [option, words] : cases) {
    const Outcome outcome =
        Kelpie({option, "--log=gc", "--report=" + Scratch("why.html").string(), "StackRoot"});
    EXPECT_THAT(outcome.err, ContainsRegex("transactions are (" + words + ")"));
    EXPECT_THAT(RunsOf("why.html").at(0).at("transactions").get<std::string>(),
                ContainsRegex(words));
  }
}

TEST(Observing, ReportsCanBeCompared) {
  const std::string first = WriteFile("first run.html", "");
  Kelpie({"--report=" + first, "--plan=region", "StackRoot"});
  Kelpie({"--report=" + first, "--compare=" + first, "--plan=stm", "StackRoot"});
  Kelpie({"--report=" + Scratch("all.html").string(), "--compare=" + first,
          "--compare=tests/launcher/report_version_1.html"});
  const nlohmann::json runs = RunsOf("all.html");
  ASSERT_EQ(runs.size(), 3);
  EXPECT_EQ(runs[0]["stats"]["plan"], "region");
  EXPECT_EQ(runs[1]["stats"]["plan"], "stm");
  EXPECT_EQ(runs[2]["stats"]["plan"], "semispace");

  const std::string page = ReadFile(first);
  for (const auto& [text, message] : {std::pair<std::string, std::string>("", "holds no runs"),
                                      {page.substr(0, page.find("\"maps\":")), "is damaged"}}) {
    const Outcome outcome =
        Kelpie({"--report=" + first, "--compare=" + WriteFile("bad.html", text).string()});
    EXPECT_EQ(outcome.status, 2);
    EXPECT_THAT(outcome.err, HasSubstr(message));
  }
  EXPECT_EQ(ReadFile(first), page);
}

}  // namespace
}  // namespace kelpie::testing
