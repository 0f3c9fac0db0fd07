#include "lib/assembled/parameters.h"

#include <Teuchos_ParameterList.hpp>
#include <Teuchos_XMLParameterListCoreHelpers.hpp>
#include <algorithm>
#include <array>
#include <sstream>

#include "lib/assembled/list_checks.h"
#include "lib/parallel/lock.h"
#include "lib/support/error.h"
#include "lib/support/text.h"

namespace paraflux {
namespace {

constexpr std::size_t longest_complaint = 1200;
constexpr std::uint64_t largest_file = 1 << 20;

struct Slot {
  const char* name;
  std::string TrilinosParameters::*xml;
  void (*check)(const std::string& xml);
};

constexpr std::array<Slot, 5> slots = {{
    {"NOX", &TrilinosParameters::nox, check_nox_list},
    {"Belos", &TrilinosParameters::belos, check_belos_list},
    {"MueLu", &TrilinosParameters::muelu, check_package_list<Package::muelu>},
    {"Ifpack2", &TrilinosParameters::ifpack2, check_package_list<Package::ifpack2>},
    {"Amesos2", &TrilinosParameters::amesos2, check_package_list<Package::amesos2>},
}};

/// A message of Teuchos, without the places in its source and the tests that threw.
std::string essence(const std::string& message) {
  std::istringstream lines(message);
  std::string result;
  for (std::string line; std::getline(lines, line);) {
    line.erase(0, line.find_first_not_of(" \t"));
    if (line.empty() || line.rfind("Throw ", 0) == 0) continue;
    if (line.back() == ':' && line.find("pp:") != std::string::npos) continue;
    result += (result.empty() ? "" : " ") + line;
  }
  if (result.size() > longest_complaint) result = result.substr(0, longest_complaint) + " ...";
  return to_utf8(result);
}

/// Refuses what `work` throws, as a fault in that part of the file.
template <typename Work>
void blame(const std::string& part, const Work& work) {
  try {
    work();
  } catch (const std::bad_alloc&) {
    throw;
  } catch (const std::exception& error) {
    refuse("solver.parameters: {}: {}", part, essence(error.what()));
  }
}

TrilinosParameters split(const std::string& text) {
  Teuchos::ParameterList all = *Teuchos::getParametersFromXmlString(text);
  const auto slot_of = [](const std::string& name) {
    return std::find_if(slots.begin(), slots.end(), [&](const Slot& s) { return s.name == name; });
  };
  if (slot_of(all.name()) != slots.end()) {  // the file is one package's list
    all = Teuchos::ParameterList().set(all.name(), all);
  }
  TrilinosParameters result;
  for (const auto& entry : all) {
    const std::string& name = entry.key;
    if (slot_of(name) == slots.end() || !all.isSublist(name)) {
      refuse("\"{}\" is none of the lists NOX, Belos, MueLu, Ifpack2 and Amesos2", name);
    }
    std::ostringstream xml;
    Teuchos::writeParameterListToXmlOStream(all.sublist(name).setName(name), xml);
    result.*(slot_of(name)->xml) = xml.str();
  }
  return result;
}

}  // namespace

TrilinosParameters read_trilinos_parameters(const std::filesystem::path& file, const Comm& comm) {
  if (file.empty()) return {};
  std::vector<char> text;
  comm.agree([&] {
    if (comm.rank() != 0) return;
    try {
      const std::string decoded = decode_text(read_file(file, largest_file), file.string());
      text.assign(decoded.begin(), decoded.end());
    } catch (const Error& error) {
      refuse("solver.parameters: {}", error.what());
    }
  });
  comm.broadcast(text);

  const TrilinosLock lock;
  TrilinosParameters result;
  comm.agree([&] {
    blame(file.string(), [&] { result = split({text.begin(), text.end()}); });
    for (const Slot& slot : slots) {
      const std::string& xml = result.*slot.xml;
      if (xml.empty()) continue;
      blame(fmt::format("{}, list {}", file.string(), slot.name), [&] { slot.check(xml); });
    }
  });
  return result;
}

}  // namespace paraflux
