// Reads the user's formulas in the scope of one region.
#pragma once

#include "lib/model/model.h"

namespace paraflux {

/// What each kind of term may read.
constexpr dsl::InputMask data_inputs =
    dsl::mask(dsl::Input::t, dsl::Input::x, dsl::Input::field, dsl::Input::parameter);
constexpr dsl::InputMask storage_inputs = data_inputs | dsl::mask(dsl::Input::u);
constexpr dsl::InputMask cell_inputs = storage_inputs | dsl::mask(dsl::Input::p);
constexpr dsl::InputMask facet_inputs = cell_inputs | dsl::mask(dsl::Input::normal);

/// One formula may be right in one region and wrong in another, so a fault names the region.
class TermReader {
 public:
  TermReader(Model& model, int region);

  /// Lets formulas read `name`, unless the user has given it a meaning.
  void offer(const std::string& name, const Formula& meaning);

  void check_definitions() const;
  std::optional<Term> scalar(const std::optional<Formula>& formula, dsl::InputMask allowed);
  std::vector<dsl::Node> vector(const Formula& formula, dsl::InputMask allowed);
  BoundTerms bounds(const std::optional<Formula>& lower, const std::optional<Formula>& upper);

  /// Such as "in region.steel". Empty for the whole mesh.
  const std::string& place() const { return place_; }

 private:
  template <typename Work>
  auto in_context(const Work& work) const;

  dsl::Graph& graph_;
  dsl::Scope scope_;
  std::string place_;
};

/// "equation", or "unknown.NAME".
std::string equation_key(const Settings& settings, int unknown);

/// The table that holds an unknown's keys in a region, boundary part, point or interface.
std::string key_within(const std::string& table, const Settings& settings, int unknown);

/// An unknown's terms, with those that the region has in their place.
Terms terms_in_region(const Settings& settings, int region, int unknown);

}  // namespace paraflux
