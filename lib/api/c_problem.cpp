// The C functions on problems. They enter neither Trilinos nor MPI, and so take no turn.
#include "lib/api/handles.h"

using namespace paraflux;

namespace {

template <typename Make>
int create(const char* function, paraflux_problem** out, const Make& make) {
  return guarded(function, [&] {
    required(out, "out") = nullptr;
    *out = new paraflux_problem(make());
  });
}

template <typename Edit>
int edit(const char* function, paraflux_problem* problem, const Edit& apply) {
  return guarded(function, [&] {
    apply(required(problem, "problem").problem);
    problem->pools.clear();
  });
}

}  // namespace

int paraflux_problem_create(paraflux_problem** out) {
  return create(__func__, out, [] { return paraflux_problem{}; });
}

int paraflux_problem_load(const char* path, paraflux_problem** out) {
  return create(__func__, out,
                [&] { return paraflux_problem{Problem::load(text_argument(path, "path"))}; });
}

int paraflux_problem_parse(const char* text, paraflux_problem** out) {
  return create(__func__, out,
                [&] { return paraflux_problem{Problem::parse(text_argument(text, "text"))}; });
}

int paraflux_problem_copy(const paraflux_problem* problem, paraflux_problem** out) {
  return create(__func__, out, [&] { return required(problem, "problem"); });
}

void paraflux_problem_destroy(paraflux_problem* problem) { delete problem; }

int paraflux_problem_set(paraflux_problem* problem, const char* key, const char* value) {
  return edit(__func__, problem,
              [&](Problem& p) { p.set(text_argument(key, "key"), text_argument(value, "value")); });
}

int paraflux_problem_set_real(paraflux_problem* problem, const char* key, double value) {
  return edit(__func__, problem, [&](Problem& p) { p.set_real(text_argument(key, "key"), value); });
}

int paraflux_problem_set_reals(paraflux_problem* problem, const char* key, const double* values,
                               int64_t length) {
  return edit(__func__, problem, [&](Problem& p) {
    p.set_reals(text_argument(key, "key"), array_argument(values, length, "values"));
  });
}

int paraflux_problem_unset(paraflux_problem* problem, const char* key) {
  return edit(__func__, problem, [&](Problem& p) { p.unset(text_argument(key, "key")); });
}

int paraflux_problem_has(const paraflux_problem* problem, const char* key, int* found) {
  return guarded(__func__, [&] {
    const Problem& keys = required(problem, "problem").problem;
    required(found, "found") = keys.has(text_argument(key, "key")) ? 1 : 0;
  });
}

int paraflux_problem_set_mesh(paraflux_problem* problem, int64_t dimension,
                              const double* coordinates, int64_t coordinates_length,
                              int64_t vertices_per_cell, const int64_t* cells,
                              int64_t cells_length) {
  return edit(__func__, problem, [&](Problem& p) {
    p.set_mesh(small_argument(dimension, "dimension"),
               array_argument(coordinates, coordinates_length, "coordinates"),
               small_argument(vertices_per_cell, "vertices_per_cell"),
               array_argument(cells, cells_length, "cells"));
  });
}

int paraflux_problem_set_cell_tags(paraflux_problem* problem, const int64_t* tags, int64_t length) {
  return edit(__func__, problem,
              [&](Problem& p) { p.set_cell_tags(array_argument(tags, length, "tags")); });
}

int paraflux_problem_set_facet_tags(paraflux_problem* problem, int64_t vertices_per_facet,
                                    const int64_t* facets, int64_t facets_length,
                                    const int64_t* tags, int64_t tags_length) {
  return edit(__func__, problem, [&](Problem& p) {
    p.set_facet_tags(small_argument(vertices_per_facet, "vertices_per_facet"),
                     array_argument(facets, facets_length, "facets"),
                     array_argument(tags, tags_length, "tags"));
  });
}

int paraflux_problem_set_table(paraflux_problem* problem, const char* name, const double* x,
                               const double* y, int64_t length) {
  return edit(__func__, problem, [&](Problem& p) {
    p.set_table(text_argument(name, "name"), array_argument(x, length, "x"),
                array_argument(y, length, "y"));
  });
}

int paraflux_problem_set_field(paraflux_problem* problem, const char* name, int layout,
                               const double* values, int64_t length) {
  return edit(__func__, problem, [&](Problem& p) {
    p.set_field(text_argument(name, "name"), field_argument(layout, values, length));
  });
}

int paraflux_problem_set_law(paraflux_problem* problem, const char* name, int64_t arguments,
                             paraflux_law_callback callback, void* context) {
  return edit(__func__, problem, [&](Problem& p) {
    if (callback == nullptr) fail(Status::bad_argument, "callback is null");
    const auto evaluate = [callback, context, arguments](int count, const double* at,
                                                         double* values, double* derivatives) {
      std::vector<double> unwanted(derivatives == nullptr ? arguments * count : 0);
      callback(context, count, at, values, derivatives == nullptr ? unwanted.data() : derivatives);
    };
    p.set_law(text_argument(name, "name"), {small_argument(arguments, "arguments"), evaluate});
  });
}

int paraflux_problem_set_communicator(paraflux_problem* problem, int communicator) {
  return guarded(__func__, [&] { required(problem, "problem").communicator = communicator; });
}
