/* Elastic behaviours with the binary interface of MFront's generic one: Hooke in small strain, with
   a tangent, and Saint Venant-Kirchhoff in finite strain, with none. Athermal is Hooke without a
   temperature, and Cubic has another shear modulus along its axes. */
#include <math.h>
#include <string.h>

typedef struct {
  double *gradient, *stress, *density, *properties, *state, *stored, *dissipated, *external;
} Instant;
typedef struct {
  char* message;
  double dt, *K, *rdt, *sound;
  Instant start, end;
} Call;

static double scale = 1, largest = 1;

#define DESCRIBE(name, type, kinematic)                                                            \
  unsigned short name##_api_version = 1, name##_BehaviourType = type,                              \
                 name##_BehaviourKinematic = kinematic, name##_nMaterialProperties = 2,            \
                 name##_nInternalStateVariables = 3, name##_nExternalStateVariables = 1,           \
                 name##_Tridimensional_nParameters = 2;                                            \
  const char* name##_MaterialProperties[] = {"FirstLameCoefficient", "ShearModulus"};              \
  const char* name##_InternalStateVariables[] = {"Seen[0]", "Seen[1]", "Steps"};                   \
  const char* name##_ExternalStateVariables[] = {"Moisture"};                                      \
  const char* name##_Tridimensional_Parameters[] = {"Scale", "LargestIncrement"};                  \
  int name##_InternalStateVariablesTypes[3], name##_Tridimensional_ParametersTypes[2];             \
  double name##_Scale_ParameterDefaultValue = 1,                                                   \
         name##_LargestIncrement_ParameterDefaultValue = 1;                                        \
  int name##_setParameter(const char* key, double value) {                                         \
    *(strcmp(key, "Scale") == 0 ? &scale : &largest) = value;                                      \
    return 1;                                                                                      \
  }

DESCRIBE(Hooke, 1, 1)
DESCRIBE(Kirchhoff, 2, 3)
DESCRIBE(Athermal, 1, 1)
DESCRIBE(Cubic, 1, 1)
unsigned short Athermal_TemperatureRemovedFromExternalStateVariables = 0;

static int finish(Call* call) {
  call->end.state[0] = call->end.external[0];
  call->end.state[1] = call->end.external[1];
  call->end.state[2] = call->start.state[2] + 1;
  if (fabs(call->end.gradient[0] - call->start.gradient[0]) <= largest) return 1;
  strcpy(call->message, "the increment is too large");
  *call->rdt = 0.5;
  return 0;
}

int Hooke_Tridimensional(Call* call) {
  const double lame = scale * call->end.properties[0], shear = scale * call->end.properties[1];
  const int with_tangent = call->K[0] > 3.5;
  for (int i = 0; i < 6; ++i) {
    call->end.stress[i] = call->start.stress[i];
    for (int j = 0; j < 6; ++j) {
      const double entry = lame * (i < 3 && j < 3) + 2 * shear * (i == j);
      call->end.stress[i] += entry * (call->end.gradient[j] - call->start.gradient[j]);
      if (with_tangent) call->K[6 * i + j] = entry;
    }
  }
  return finish(call);
}

int Athermal_Tridimensional(Call* call) {
  double seen[2] = {call->end.external[0], 0};
  call->end.external = seen;
  return Hooke_Tridimensional(call);
}

int Cubic_Tridimensional(Call* call) {
  const int with_tangent = call->K[0] > 3.5, status = Hooke_Tridimensional(call);
  const double more = 4 * call->end.properties[1]; /* c44 is three times the shear modulus */
  for (int i = 3; i < 6; ++i) {
    call->end.stress[i] += more * (call->end.gradient[i] - call->start.gradient[i]);
    if (with_tangent) call->K[7 * i] += more;
  }
  return status;
}

int Kirchhoff_Tridimensional(Call* call) {
  static const int at[3][3] = {{0, 3, 5}, {4, 1, 7}, {6, 8, 2}};
  const double *f = call->end.gradient, *moduli = call->end.properties;
  double green[3][3], trace = 0;
  if (call->K[0] != 0 || call->K[1] != 2) return -1;
  for (int i = 0; i < 3; ++i) {
    for (int j = 0; j < 3; ++j) {
      green[i][j] = -0.5 * (i == j);
      for (int k = 0; k < 3; ++k) green[i][j] += 0.5 * f[at[k][i]] * f[at[k][j]];
    }
    trace += green[i][i];
  }
  for (int i = 0; i < 3; ++i) {
    for (int j = 0; j < 3; ++j) {
      double stress = moduli[0] * trace * f[at[i][j]];
      for (int k = 0; k < 3; ++k) stress += 2 * moduli[1] * f[at[i][k]] * green[k][j];
      call->end.stress[at[i][j]] = scale * stress;
    }
  }
  return finish(call);
}
