// The three forms of the results. `source` says whether they are from hardware or a model.
#pragma once

#include <ostream>
#include <span>

#include "tools/capacity/experiment.h"

namespace kelpie::capacity {

void WriteTable(std::ostream& out, std::string_view source, std::span<const Result> results);
void WriteCsv(std::ostream& out, std::string_view htm, std::span<const Result> results);
// As SVG.
void WritePlots(std::ostream& out, std::string_view source, std::span<const Result> results);

}  // namespace kelpie::capacity
