"""Linear elasticity by sparse assembly of each scheme's elements and a direct solve.

It shares no code with voxmech. It takes the keys of a case whose grid has `ids` and `size`, and
whose loads are numbers, arrays or functions, and solves for the loads at time 1.
"""

import itertools

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import spsolve

AXES = "xyz"
FACES = [axis + side for axis in AXES for side in ("min", "max")]
KEYS = [i + j for i in AXES for j in AXES]
CORNERS = list(itertools.product((0, 1), repeat=3))
SIGNS = 2 * np.array(CORNERS) - 1
ODD = np.sum(CORNERS, 1, keepdims=True) % 2
GAUSS = SIGNS / np.sqrt(3)


def slopes(at):
    """Of the trilinear shape functions on a voxel of unit edges, at a point of [-1, 1]^3."""
    factors = 1 + SIGNS * at
    return SIGNS * factors.prod(1, keepdims=True) / factors / 4


POINTS = {
    "hex1": [slopes(0)],
    "tetra2": [SIGNS * ODD / 2, SIGNS * (1 - ODD) / 2],
    "hex8": [slopes(at) for at in GAUSS],
    "hex1s": [slopes(0)],
}


def hourglass_matrix(moduli, h):
    """What HEX1S adds to HEX1, per volume: Wilson's brick with its nine inner modes condensed on
    the three bilinear modes, and Young's modulus on the normal strains of the trilinear one."""
    matrix = np.zeros((33, 33))
    for at in GAUSS:
        gradient = np.einsum("ic,nj->ijnc", np.eye(3), np.vstack([slopes(at), np.diag(at)]) / h)
        matrix += gradient.reshape(9, 33).T @ moduli @ gradient.reshape(9, 33) / 8
    inner = matrix[24:, :24].T @ np.linalg.solve(matrix[24:, 24:], matrix[24:, :24])
    trilinear = SIGNS.prod(1, keepdims=True)
    bilinear = np.kron((SIGNS * trilinear) @ (SIGNS * trilinear).T / 8, np.eye(3))
    young = 1 / np.linalg.pinv(moduli).diagonal()[::4]
    twist = np.kron(trilinear @ trilinear.T / 64, np.diag(young * 4 / h**2 / 9))
    return bilinear @ (matrix[:24, :24] - inner) @ bilinear + twist


class UnbalancedError(Exception):
    """The loads do work on a motion without energy."""


def hooke(young, poisson):
    lame, shear = young * poisson / ((1 + poisson) * (1 - 2 * poisson)), young / (2 + 2 * poisson)
    pairs = np.einsum("ij,kl->ijkl", np.eye(3), np.eye(3))
    return lame * pairs + shear * (pairs.transpose(0, 2, 1, 3) + pairs.transpose(0, 2, 3, 1))


def moduli_of(material):
    if "stiffness" not in material:
        return hooke(material["young"], material["poisson"]).reshape(9, 9)
    voigt = [0, 5, 4, 5, 1, 3, 4, 3, 2]
    return np.asarray(material["stiffness"])[np.ix_(voigt, voigt)]


def to_corners(cells, axes):
    for axis in axes:
        n = cells.shape[axis]
        halves = (np.eye(n, n + 1) + np.eye(n, n + 1, 1)) / 2
        cells = (cells.swapaxes(axis, 2) @ halves).swapaxes(axis, 2)
    return cells


def layer(face):
    return (slice(None),) * AXES.index(face[0]) + (
        slice(0, 1) if "min" in face else slice(-1, None),
    )


class Direct:
    """The unknowns are w at every node, indexed [x, y, z, component], and then G."""

    def __init__(self, grid, material, boundary=(), nodes=(), loading=(), solver=()):
        self.ids, self.size = np.asarray(grid["ids"]), np.array(grid["size"], float)
        self.h = self.size / self.ids.shape
        self.dofs = np.arange(3 * np.prod(np.add(self.ids.shape, 1)))
        self.dofs = self.dofs.reshape(*np.add(self.ids.shape, 1), 3)
        self.x = np.moveaxis(np.indices(self.dofs.shape[:3]), 0, -1) * self.h
        moduli = np.zeros((*self.ids.shape, 9, 9))
        for m in (m for m in material if m["law"] != "void"):
            moduli[self.ids == m["id"]] = moduli_of(m)
        self.solid = moduli.any((3, 4))
        cells = np.arange(self.ids.size + 1)
        self._law = sp.bsr_matrix((moduli.reshape(-1, 9, 9), cells[:-1], cells)).tocsr()
        self.scheme = dict(solver).get("scheme", "tetra2")
        edges = self._edges(dict(boundary)) if self.scheme == "tetra2" else self.h
        points = [
            self._gradient(slopes(0) / self.h + (point - slopes(0)) / edges)
            for point in POINTS[self.scheme]
        ]
        self._mean_gradient = sum(points) / len(points)
        self._matrix = sum(b.T @ self._law @ b for b in points) * self.h.prod() / len(points)
        if self.scheme == "hex1s":
            self._matrix += self._hourglass(moduli)

        count = self.dofs.size + 9
        self._force, self._springs, self._values = np.zeros((3, count))
        self._master = np.arange(count)
        self.held, self.pulled, self.sets, self.periodic = {}, {}, {}, set()
        self._faces(dict(boundary))
        for entry in nodes:
            self._node_set(entry)
        self._solve(self._box(dict(loading)))

    def _edges(self, boundary):
        """A layer in plane strain counts as being as thick as its voxels are long."""
        edges, thick = self.h.copy(), np.array(self.ids.shape) > 1
        for a, axis in enumerate(AXES):
            faces = [boundary.get(axis + side, {}) for side in ("min", "max")]
            kinds = [[face.get("u" + c) for c in AXES] for face in faces]
            periodic = all(isinstance(u, str) for face in kinds for u in face)
            rollers = all(
                not isinstance(u, str) and (u is not None) == (c == a)
                for face in kinds
                for c, u in enumerate(face)
            )
            if not thick[a] and (periodic or rollers or axis in boundary.get("periodic", ())):
                edges[a] = self.h[thick].max()
        return edges

    def _hourglass(self, moduli):
        matrix = np.zeros(self._matrix.shape)
        for voxel in np.argwhere(self.solid):
            dofs = self.dofs[tuple((voxel + CORNERS).T)].ravel()
            matrix[np.ix_(dofs, dofs)] += hourglass_matrix(moduli[tuple(voxel)], self.h)
        return sp.csr_matrix(matrix * self.h.prod())

    def _gradient(self, weights):
        cells = np.arange(self.ids.size).reshape(self.ids.shape)
        parts = []
        for i, j in itertools.product(range(3), repeat=2):
            rows = (9 * cells + 3 * i + j).ravel()
            parts.append((rows, np.full(rows.size, self.dofs.size + 3 * i + j), np.ones(rows.size)))
            for corner, weight in zip(CORNERS, weights[:, j], strict=True):
                at = tuple(slice(a, a + n) for a, n in zip(corner, cells.shape, strict=True))
                parts.append((rows, self.dofs[at][..., i].ravel(), np.full(rows.size, weight)))
        rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
        return sp.csr_matrix((values, (rows, columns)))

    @staticmethod
    def _at(load, x):
        if callable(load):
            return load(*np.moveaxis(x, -1, 0), 1.0) * np.ones(x.shape[:-1])
        return np.reshape(load, x.shape[:-1]) if np.ndim(load) else np.full(x.shape[:-1], load)

    def _spread(self, load, face=None):
        """Nodal shares of a density on the solid cells of a face, or of the volume."""
        axes = [a for a in range(3) if not face or AXES[a] != face[0]]
        at = layer(face) if face else ()
        centres = self.x[at][tuple(slice(None, -1 if a in axes else None) for a in range(3))]
        density = self._at(load, centres + self.h * np.isin(range(3), axes) / 2)
        return to_corners(density * self.solid[at] * self.h[axes].prod(), axes)

    def _faces(self, boundary):
        for face, (c, axis) in itertools.product(FACES, enumerate(AXES)):
            given, dofs = boundary.get(face, {}), self.dofs[layer(face)][..., c]
            u = "periodic" if face[0] in boundary.get("periodic", ()) else given.get("u" + axis)
            if isinstance(u, str):
                self.periodic.add((face, c))
                self._master[dofs] = self._master[self.dofs[layer(face[0] + "min")][..., c]]
            elif u is not None:
                self.held[face, c], self._values[dofs] = dofs, self._at(u, self.x[layer(face)])
            else:
                pull, spring = (self._spread(given.get(k + axis, 0.0), face) for k in "tk")
                self._force[dofs] += pull
                self._springs[dofs] += spring
                self.pulled[face, c] = pull.sum(), dofs, spring

    def _node_set(self, entry):
        matter = to_corners(self.solid.astype(float), range(3))
        taken = np.broadcast_to(entry.get("mask", True), matter.shape).copy()
        if "box" in entry:
            low, high = np.array(entry["box"]) + np.outer([-1e-9, 1e-9], self.h)
            taken &= ((self.x >= low) & (self.x <= high)).all(-1)
        if "where" in entry:
            taken &= entry["where"](*np.moveaxis(self.x, -1, 0))
        if "id" in entry:
            taken &= to_corners(np.isin(self.ids, entry["id"]).astype(float), range(3)) > 0
        for c, axis in enumerate(AXES):
            masters = self._master[self.dofs[..., c]]
            at = np.isin(masters, masters[taken]) & np.isin(masters, masters[matter > 0])
            dofs, weights = self.dofs[at, c], matter[at] / matter[at].sum()
            place, force = (entry["name"], c), entry.get("f" + axis, 0.0)
            chosen = np.bincount(masters[taken], minlength=self.dofs.size)[masters[at]]
            sums = [np.bincount(masters[taken], x, self.dofs.size) for x in self.x[taken].T]
            centre = np.array(sums)[:, masters[at]] / chosen @ weights
            weights = self._balanced(weights, np.argwhere(at)) if force else weights
            self.sets[place] = dofs, weights, centre
            if "u" + axis in entry:
                self.held[place], self._values[dofs] = dofs, self._at(entry["u" + axis], self.x[at])
            else:
                self._force[dofs] += force * weights
                self.pulled[place] = force, dofs, 0.0

    def _balanced(self, weights, nodes):
        """The paper's schemes give each family of nodes the same force."""
        if self.scheme == "tetra2":
            family = nodes.sum(1) % 2
        elif self.scheme == "hex1":
            family = nodes % 2 @ [1, 2, 4]
        else:
            return weights
        totals = np.bincount(family, weights)
        if self.scheme == "tetra2" and np.ptp(totals) <= 0.05:
            return weights
        return weights / totals[family] / np.count_nonzero(totals)

    def _box(self, loading):
        """Returns the components of G that are prescribed."""
        self.body_force = np.zeros(3)
        for axis, load in loading.get("body_force", {}).items():
            shares = self._spread(load)
            self._force[self.dofs[..., AXES.index(axis)]] += shares
            self.body_force[AXES.index(axis)] = shares.sum()
        strain, stress = loading.get("strain", {}), loading.get("stress", {})
        gradient = loading.get("gradient", {}) | strain | {k[::-1]: v for k, v in strain.items()}
        self._values[-9:] = [gradient.get(key, 0) for key in KEYS]
        self._force[-9:] = [stress.get(key, 0) * self.size.prod() for key in KEYS]
        return [self.dofs.size + k for k, key in enumerate(KEYS) if key not in stress]

    def _solve(self, prescribed):
        held = np.concatenate([prescribed, *(d.ravel() for d in self.held.values())]).astype(int)
        count = len(self._master)
        ties = sp.csc_matrix((np.ones(count), (np.arange(count), self._master)), (count, count))
        ties = ties[:, np.setdiff1d(self._master, self._master[held])]
        full = self._matrix + sp.diags(self._springs)
        matrix, rest = (ties.T @ full @ ties).tocsc(), ties.T @ (self._force - full @ self._values)
        values, vectors = np.linalg.eigh(matrix.toarray())
        null = vectors[:, values < 1e-12 * abs(full).max()]
        if np.abs(null.T @ ties.T @ self._force).max(initial=0) > 1e-9 * np.abs(self._force).sum():
            raise UnbalancedError
        pinned = scipy.linalg.qr(null.T, pivoting=True)[2][: null.shape[1]] if null.size else []
        kept = np.setdiff1d(np.arange(len(rest)), pinned)
        self.unknowns = self._values + ties[:, kept] @ spsolve(matrix[kept][:, kept], rest[kept])
        self.reactions = full @ self.unknowns - self._force
        self.displacement = self._total(self.unknowns)
        self._null = ties @ null
        motions = np.reshape([self._total(m) for m in self._null.T], (-1, self.dofs.size))
        self.loose = scipy.linalg.orth(motions.T, 1e-9) if motions.size else motions.T
        stress = self._law @ self._mean_gradient @ self.unknowns
        self.stress = stress.reshape(*self.ids.shape, 3, 3)

    def _total(self, unknowns):
        return unknowns[self.dofs] + self.x @ unknowns[-9:].reshape(3, 3).T

    def unique_part(self, displacement):
        return displacement.ravel() - self.loose @ (self.loose.T @ displacement.ravel())

    def _face_means(self):
        """Over matter, of which each face must have some. A periodic pair has it in common."""
        means = {}
        for face, c in itertools.product(FACES, range(3)):
            areas = self._spread(1.0, face)
            if (face, c) in self.periodic:
                areas = self._spread(1.0, face[0] + "min") + self._spread(1.0, face[0] + "max")
            weights = areas.ravel() / areas.sum()
            centre = weights @ self.x[layer(face)].reshape(-1, 3)
            means[face, c] = self.dofs[layer(face)][..., c].ravel(), weights, centre
        return means

    def columns(self):
        """Those columns of the history that the problem determines."""
        probes = {}
        for (name, c), (dofs, weights, centre) in (self._face_means() | self.sets).items():
            probe = probes[f"{name}_u{AXES[c]}"] = np.bincount(dofs, weights, len(self.unknowns))
            probe[self.dofs.size + 3 * c :][:3] = centre
        for k, (i, j) in enumerate(KEYS):
            jump = probes[f"{j}max_u{i}"] - probes[f"{j}min_u{i}"]
            jump[-9:] = self.size[AXES.index(j)] * np.eye(9)[k]
            probes[f"grad_{i}{j}"] = jump / self.size[AXES.index(j)]
        columns = {
            name: probe @ self.unknowns
            for name, probe in probes.items()
            if np.abs(probe @ self._null).max(initial=0) < 1e-9 * np.abs(probe).max()
        }
        mean_stress = self.stress.mean((0, 1, 2)).ravel()
        columns |= {f"stress_{key}": value for key, value in zip(KEYS, mean_stress, strict=True)}
        for (name, c), (total, dofs, spring) in self.pulled.items():
            columns[f"{name}_f{AXES[c]}"] = total - (spring * self.unknowns[dofs]).sum()
        for (name, c), dofs in self.held.items():
            if not any(np.isin(dofs, d).any() for d in self.held.values() if d is not dofs):
                columns[f"{name}_f{AXES[c]}"] = self.reactions[dofs].sum()
        return columns


def assert_matches(simulation, direct, tolerance=1e-8):
    """The fields and the last row of the history are the direct solve's, and the forces balance."""
    row = {name: values[-1] for name, values in simulation.history.items()}
    length = np.abs(direct.displacement).max()
    stress = max(np.abs(direct.stress).max(), 1e-3 * length / direct.size.max())
    force = stress * direct.size.prod() / direct.size.min()
    wrong = direct.unique_part(simulation.field("displacement") - direct.displacement)
    np.testing.assert_allclose(wrong, 0, atol=tolerance * length)
    np.testing.assert_allclose(simulation.field("stress"), direct.stress, 0, tolerance * stress)
    for name, value in direct.columns().items():
        kind, component = name.rsplit("_", 1)
        scales = {"grad": length / direct.size.min(), "stress": stress, "u": length, "f": force}
        scale = scales.get(kind) or scales[component[0]]
        assert abs(row[name] - value) <= tolerance * scale, (name, row[name], value)
    for axis, body in zip(AXES, direct.body_force, strict=True):
        net = body + sum(value for name, value in row.items() if name.endswith("_f" + axis))
        assert abs(net) <= tolerance * force, (axis, net)
