// The stage equations of a step, differentiated along a tangent term by term.
#pragma once

#include <map>
#include <memory>
#include <tuple>

#include "lib/assembly/discretisation.h"
#include "lib/sensitivity/tangent.h"

namespace paraflux {

/// Each form has a twin whose formula is the derivative of its own, by the solution, the parameters
/// and the time together. So the equations are exact and need no matrix. They are linear in the
/// tangent's stages V, and their matrix is the Jacobian. All calls are collective.
class TangentEquations {
 public:
  /// The discretisation must outlive it.
  explicit TangentEquations(Discretisation& discretisation);

  /// After a field was replaced.
  void refresh_fields() { variations_.clear(), forms_.clear(); }
  /// The state about which to differentiate, which must last. The discretisation must be on that
  /// step, and know which stages are held at a bound.
  void linearise(const Step& step, const double* stages);
  /// Turns to one tangent. It sets the fixed rows of its values and of V.
  void begin(Tangent& tangent, double* varied_stages);
  void residual(const double* varied_stages, double* result);

 private:
  struct Twin {
    Form* form;
    bool is_load;  // it does not read V
  };
  /// The twins for the tangents that change the same inputs.
  struct Variation {
    std::vector<Twin> terms, ties;
    NodalFunction dirichlet, bounds;
  };
  struct Changes {
    std::vector<bool> numbers;  // [parameter, and then the time]
    TableValue of_table;
  };

  Variation& variation_for(const Changes& changes);
  std::vector<dsl::Node> differentiate(const std::vector<dsl::Node>& nodes, const Changes& changes,
                                       bool by_solution);
  void add_twin(const Form& form, std::vector<dsl::Node> nodes, std::vector<Twin>& twins);
  NodalFunction twin_of(const RowTerms& data, const Changes& changes);
  void set_direction(const Tangent& tangent);
  void evaluate_data(double* varied_start, double* varied_stages);
  void add_terms(Roles roles, bool loads, const StageState& state, double* sum);
  void constrain(const StageState& state, double* residual);

  Discretisation& discretisation_;
  const RowMap& rows_;
  const Model& given_;
  /// Its graph has the terms and their twins. Its parameters are the given ones, their changes, and
  /// the change of the time.
  Model model_;
  const FormContext context_;
  const RowTerms dirichlet_;
  std::map<std::pair<const Form*, std::vector<dsl::Node>>, std::unique_ptr<Form>> forms_;
  /// By the changes, and the roles in force.
  std::map<std::tuple<std::vector<bool>, const dsl::Table*, Roles>, Variation> variations_;

  Step step_;
  const double* stages_ = nullptr;
  Array<double> rates_;

  // Of the tangent in hand.
  Variation* variation_ = nullptr;
  Array<double> start_, start_storage_;
  Array<double> load_, stored_load_;  // the parts of R and of B that do not read V
  std::vector<double> bounds_;        // [stage][entry]
  Array<double> varied_rates_, stored_;
};

}  // namespace paraflux
