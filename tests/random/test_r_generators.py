"""R's generators, against the draws that R made."""

import json
from pathlib import Path

import numpy as np
import pytest

from rocnreg._compiled.jit import jit
from rocnreg._random import r_generator
from rocnreg._random.randomness import RRandomness
from rocnreg._random.streams import RStream

RECORDED = json.loads((Path(__file__).parents[2] / "data" / "rng.json").read_text())
SCALARS = ["normal", "exponential", "gamma", "beta"]


@jit
def fill(state, which, first, second, out):
    for i in range(len(out)):
        if which == 0:
            out[i] = r_generator.normal(state)
        elif which == 1:
            out[i] = r_generator.exponential(state)
        elif which == 2:
            out[i] = r_generator.gamma(state, first)
        else:
            out[i] = r_generator.beta(state, first, second)


def seeded(entry):
    return RStream(r_generator.seed_state(entry["seed"], entry["kind"] == "Mersenne-Twister"))


def one_by_one(stream, name, arguments, count):
    out = np.empty(count)
    fill(
        r_generator.as_record(stream.state),
        SCALARS.index(name),
        *map(float, [*arguments, 0, 0][:2]),
        out,
    )
    return out


def label(entry):
    return f"{entry['kind'][0]} {entry['seed']} {entry['draw']} {entry.get('args', '')}"


@pytest.mark.parametrize("entry", [e for e in RECORDED if "count" in e], ids=label)
def test_draws_are_rs(entry):
    stream, name, count = seeded(entry), entry["draw"].split()[0], entry["count"]
    if name == "index":
        # Indices come n at a time, so the count-th is followed by more.
        (n,) = entry["args"]
        draws = stream.indices([n], -(-count // n))[0].ravel()[:count] + 1
    elif name == "uniform":
        draws = stream.uniforms(count)
    else:
        draws = one_by_one(stream, name, entry["args"], count)
    np.testing.assert_allclose(draws[: len(entry["first"])], entry["first"], rtol=1e-12)
    assert draws.sum() == pytest.approx(entry["sum"], rel=1e-11)
    if name == "index":
        again = seeded(entry)
        again.uniforms(uniforms_taken(seeded(entry), n, count))
        position = seeded(entry)
        position.uniforms(uniforms_taken(seeded(entry), n, n * -(-count // n)))
        assert stream.uniforms(1) == position.uniforms(1)
        stream = again
    assert stream.uniforms(1)[0] == pytest.approx(entry["next_uniform"], rel=1e-13)


def uniforms_taken(stream, n, count):
    """By rejection sampling of `count` indices below n."""
    bits = (n - 1).bit_length()
    width = bits // 16 + 1
    chunks = (65536 * stream.uniforms(3 * count * width)).astype(np.int64).reshape(-1, width)
    candidates = chunks @ 65536 ** np.arange(width)[::-1] % 2**bits
    return width * (np.flatnonzero(candidates < n)[count - 1] + 1)


@pytest.mark.parametrize("entry", [e for e in RECORDED if "count" not in e], ids=label)
def test_workers_streams_are_rs(entry):
    _, parallel, workers = entry["draw"].split(", ")
    draws = np.full(len(entry["first"]), np.nan)
    for part in RRandomness(seeded(entry), parallel, int(workers[0])).substreams(len(draws), 1):
        draws[part.replicates] = part.stream.uniforms(len(part.replicates))
    np.testing.assert_allclose(draws, entry["first"], rtol=1e-12)


@pytest.mark.parametrize("entry", [e for e in RECORDED if e["draw"] == "exponential"], ids=label)
def test_exponentials_in_bulk_are_those_drawn_one_by_one(entry):
    bulk, single = seeded(entry), seeded(entry)
    for count in (1, 7, 1400, 3, 200_000, r_generator.BUFFER):
        expected = one_by_one(single, "exponential", [], count)
        np.testing.assert_allclose(bulk.exponentials(1, count)[0], expected, rtol=1e-14)
        assert bulk.uniforms(1) == single.uniforms(1)
