#include "simd/eigen.hpp"
#include "support.hpp"

namespace voxmech {
namespace {

constexpr double epsilon = std::numeric_limits<double>::epsilon();

Pack noise_pack(Index seed, Index draw) {
  Pack pack{};
  for (int lane = 0; lane < lanes; ++lane) pack[lane] = noise(seed, draw, lane);
  return pack;
}

/// Compares with the C library, at `argument(t)` for t in [-1, 1).
void check_function(const char* name, Pack (*packed)(Pack), double (*exact)(double),
                    double (*argument)(double)) {
  Values ratios;
  for (Index draw = 0; draw < 5000; ++draw) {
    Pack x = noise_pack(0, draw);
    for (int lane = 0; lane < lanes; ++lane) x[lane] = argument(x[lane]);
    const Pack y = packed(x);
    for (int lane = 0; lane < lanes; ++lane) ratios.push_back(y[lane] / exact(x[lane]));
  }
  check_close(name, ratios, Values(ratios.size(), 1), 4 * epsilon);
}

void check_tensors(const char* name, const Tensor& a, const Tensor& b, double scale) {
  const auto values = [](const Tensor& tensor) {
    Values all(Index{9} * lanes);
    std::memcpy(all.data(), &tensor, sizeof tensor);
    return all;
  };
  check_close(name, values(a), values(b), 32 * epsilon, scale);
}

/// R diag(values) R'
[[gnu::noinline]] Tensor compose(const Tensor& r, const Pack* values) {
  return tensor_of(VOXMECH_EACH(r(i, j) * values[j])) * transpose(r);
}

TEST_SUITE("serial") {
  TEST_CASE("the elementary functions are within four units in the last place") {
    const auto packed_exp = [](Pack x) { return exp(x); };
    const auto packed_log = [](Pack x) { return log(x); };
    const auto packed_log1p = [](Pack x) { return log1p(x); };
    check_function("exp", packed_exp, std::exp, [](double t) { return 700 * t; });
    check_function("exp", packed_exp, std::exp, [](double t) { return t * t * t; });
    check_function("log", packed_log, std::log, [](double t) { return std::exp(690 * t); });
    check_function("log", packed_log, std::log, [](double t) { return 1 + 0.9 * t; });
    check_function("log1p", packed_log1p, std::log1p, [](double t) { return std::pow(t, 15); });
    check_function("log1p", packed_log1p, std::log1p, [](double t) { return std::exp(40 * t); });
  }

  TEST_CASE("the elementary functions are exact at the identity, and clamp their arguments") {
    CHECK(all(exp(Pack{}) == 1));
    CHECK(all(log(splat(1)) == 0));
    CHECK(all(log1p(Pack{}) == 0));
    CHECK(all(exp(splat(1e9)) == exp(splat(700))));
    CHECK(all(exp(splat(-1e9)) > 0));
    CHECK(all(log(Pack{}) == log(splat(1e-300))));
  }

  TEST_CASE("an eigensystem is orthonormal and gives its tensor back, at equal eigenvalues too") {
    const Pack ones[3] = {splat(1), splat(1), splat(1)};
    for (Index seed = 0; seed < 600; ++seed) {
      // A reflection in a random plane turns eigenvalues that are apart, close or equal.
      const Pack n[3] = {noise_pack(seed, 0), noise_pack(seed, 1), noise_pack(seed, 2)};
      const Pack factor = -2 / (n[0] * n[0] + n[1] * n[1] + n[2] * n[2]);
      const Tensor turn = plus_identity(tensor_of(VOXMECH_EACH(factor * n[i] * n[j])));
      constexpr double gaps[] = {1, 1e-4, 1e-8, 1e-15, 0};
      const double scale = std::array{1.0, 1e-60, 1e60, 0.0}[seed / 25 % 4];
      const Pack first = noise_pack(seed, 3);
      const Pack values[3] = {scale * first, scale * (first + gaps[seed % 5] * noise_pack(seed, 4)),
                              scale * (first + gaps[seed / 5 % 5] * noise_pack(seed, 5))};
      const Symmetric a = sym(compose(turn, values));
      const Eigensystem system = eigensystem(a);
      check_tensors("eigenvectors", compose(system.vectors, ones), plus_identity(Tensor{}), 1);
      check_tensors("eigensystem", compose(system.vectors, system.values), full(a), scale);
    }
  }
}

} // namespace
} // namespace voxmech
