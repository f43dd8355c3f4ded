"""A block whose magnets came back on does not end as if all were well."""

import pytest

import telecube


@pytest.mark.parametrize(("factor", "code"), [(0.3, "wire_open"), (4, "wire_current")])
def test_a_source_that_fails_inside_the_block_is_raised_at_its_end(sim, fresh, factor, code):
    with pytest.raises(telecube.Fault) as caught, fresh.released("up"):
        sim.inject("wire_source", face="up", factor=factor)
        sim.run(5)  # a held wire is measured only when it is next switched on
        assert fresh.status().faces["up"].fault == code
    assert (caught.value.code, caught.value.face) == (code, "up")
