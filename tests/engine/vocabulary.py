"""A use of everything that compiled code may call."""

from netsim.engine.compiled import allowed

_TWO = {"atan2", "copysign", "hypot", "pow"}
_BITS = ("bitwise", "invert")
_OF_A_VECTOR = """all amax amin any argmax argmin argsort around ascontiguousarray asarray atleast_2d average copy
    count_nonzero cumprod cumsum diag diff flatnonzero flip max mean median min nan_to_num ones_like prod ptp ravel
    round sort std sum unique var zeros_like linalg.norm"""
_OF_TWO = "allclose append array_equal dot isclose outer vdot"
_OF_A_PAIR = "column_stack concatenate hstack stack vstack"
_OF_A_MATRIX = """argmax cumsum diag diff flip max mean median sort std trace transpose tril triu linalg.det linalg.inv
    linalg.norm linalg.pinv"""
_METHODS = "all any argmax argmin argsort copy cumprod cumsum flatten max mean min prod ravel std sum transpose var"
_OTHERS = """
    abs(f) + abs(i); bool(f); float(i); divmod(i, j)[0]; divmod(f, g)[1]; divmod(s, t)[0]; int(f); len(u)
    max(f, g); min(f, g)
    max(s, t, 0.5); min(i, f); max(v); min(v); round(f); round(s); sum(v); sorted(v); list(range(j % 9, i % 7, -1))
    [n * x for n, x in enumerate(v)]; [x * y for x, y in zip(v, u)]; v[slice(i, j)]; math.gcd(i, j)
    np.arange(i % 5); np.arange(0, 1, 0.1); np.array([f, i]); np.clip(v, s, t); np.clip(v, -u, u); np.delete(v, i)
    np.empty(2).shape; np.empty_like(m).shape; np.expand_dims(v, 0); np.eye(j % 4); np.identity(2); np.full(2, i)
    np.full_like(k, 2.5); np.interp(v, np.arange(3.0), u); np.linspace(s, t, 4); np.nonzero(v)[0]; np.ones(min(i, 9))
    np.zeros((2, min(j, 9))); np.percentile(v, 30); np.quantile(v, s); np.repeat(v, min(i, 3)); np.reshape(m, (-1, 3))
    np.roll(v, i); np.round(v, 1); np.searchsorted(np.sort(v), s); np.take(v, k); np.take(v, i); np.where(v > 0, v, u)
    np.average(v, weights=u); np.sum(m, axis=0); m.sum(axis=1); np.argmax(m, axis=1); np.argsort(v, kind="stable")
    np.linalg.norm(v, 1); np.linalg.norm(v, np.inf); np.linalg.solve(m, v)
    np.linalg.cholesky(m); np.linalg.eigh(m)[0]; np.linalg.eigvalsh(m); np.abs(np.linalg.qr(m)[1]); np.linalg.svd(m)[1]
    m.T; np.zeros(2, v.dtype); m.ndim + m.size; (v > 0).astype(np.int64); v.clip(0, 1); v.dot(u); u.item(); m @ v; v @ u
    v.nonzero()[0]; v.repeat(2); m.reshape(-1); v.take(k); v[:0].mean(); v[:0].max(); v[:0].sum(); np.median(v[:0])
    v ** i; v ** 2; k ** 0.5; v ** -1; v // u; v % u; k // j; k % j; k / j; k ** 2; 2 ** v; s ** t; s // t; s % t; s / t
    s ** i; k[0] // k[-1]; k[0] % k[-1]; k[0] ** k[-1]; f ** g; f ** i; f ** 2; f // g; f % g; f / g; i / j; i // j
    i % j; i * i * i; i << j; i >> j; 3 ** abs(j % 100) % 7; (i % 9) ** (j % 9 - 3); i & j | ~i ^ j; f in v
    k // 0.1; k % 0.1; np.remainder(k, 0.1); np.fmod(k, 0.1); t // 0.1; s in (0.0, 1.0); (f, g)[i]
    m[i]; m[i, j]; m[:, i]; m[k]; m[:, k]; m[..., i]; m[None, i]; v[k]; v[u > 0]; m[u > 0]; v[i:j]; v[::j]; [f, g][i]
    a.sum(m); a.sum(v); a.sum(k); a.mix(u, v, m); a.mix(u, s, v); 2 * v + doubled(v); ~(v > 0) * 2.0
"""
ALONG_AXES = [
    *(f"np.{name}(m, axis=j)" for name in ("sort", "median", "linalg.norm", "mean", "max")),
    *("np.median(m, 0)", "np.sort(v, axis=-1)", "np.median(v, axis=0)", "np.median(m[:0], axis=0)", "m[:0].min(0)"),
    *("np.linalg.norm(m, axis=1, keepdims=True)", "np.linalg.norm(m, t, 0)", "np.linalg.norm(m, np.inf, axis=1)"),
    *("np.sort(m, axis=0)[1:-1].mean(axis=0)", "m.std(axis=0, ddof=1)", "np.var(m.T, axis=1)", "m.min(axis=1)"),
    *("m.sum(axis=0, keepdims=True)", "np.sort(k, axis=0) // 2", "np.median(k, axis=0)", "m.sort(axis=0)\nr = 0"),
]
_STATEMENTS = [
    *(f"{line}\nr = 0" for line in ("v.fill(s)", "v.sort()", "v[1:] = v[:-1]", "v[1:] += v[:-1]", "m -= m[0]")),
    *(f"{line}\nr = 0" for line in ("m *= u", "v += m[0]", "m += m.T", "m[i] = u", "m[:, j] = s", "v[k] = u")),
    *(f"{line}\nr = 0" for line in ("v[u > 0] = 0", "v[k] += 1", "a.v = v[::-1]", "a.m = m.T", "a.m = u", "v += m")),
    *(f"{line}\nr = 0" for line in ("np.add(v[::-1], u, v)", "np.exp(u, out=v)", "m[0], m[-1] = m[-1], m[0]")),
    "k[0] = s\nr = k",
    "w = [f, g]\nw.append(s)\nw.reverse()\nw[j] = 1\nw.pop()\nr = w.copy()",
    "w = [i, j, 3]\nw.sort()\nr = w",
    "if f > 0:\n    w = 3.0\nr = w",
    "for n in range(j % 3):\n    w = v * n\nr = w",
    "x, y, z = u\nr = x - z",
    "r = 1 if u else 0",
    "if i < 0:\n    raise ValueError(str(i))\nr = 0",
    "def half(x):\n    return x / i\nr = half(f) + half(g)",
    "r = len(range(2 ** (j % 4)))",
]


def _use_of_ufunc(ufunc):
    operands = ("k", "k[::-1]") if ufunc.__name__.startswith(_BITS) else ("v", "u")
    return f"np.{ufunc.__name__}({', '.join(operands[: ufunc.nin])})"


VOCABULARY = [
    *sorted(f"math.{f.__name__}({'f, g' if f.__name__ in _TWO else 'f'})" for f in allowed.MATH if f.__name__ != "gcd"),
    *sorted(map(_use_of_ufunc, allowed.UFUNCS)),
    *(f"np.{name}(v)" for name in _OF_A_VECTOR.split()),
    *(f"np.{name}(v, u)" for name in _OF_TWO.split()),
    *(f"np.{name}((v, u))" for name in _OF_A_PAIR.split()),
    *(f"np.{name}(m)" for name in _OF_A_MATRIX.split()),
    *(f"v.{name}()" for name in _METHODS.split()),
    *(snippet.strip() for snippet in _OTHERS.strip().replace("\n", ";").split(";")),
    *_STATEMENTS,
    *ALONG_AXES,
]
