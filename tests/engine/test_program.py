"""The two loops that run programs, against the same arithmetic in plain NumPy."""

import numpy as np
import pytest

from frequentist.engine.compiler.program import Link, Program, Span, contract, execute

# Row 0 holds ones, and the next four are given. There are more times than fit in one block.
N, PAD, GIVEN = 1100, 2, 5
SAMPLE, LATE, BEFORE = Span(PAD, 0), Span(PAD + 1, -1), Span(0, PAD + 1)


class Both:
    """A program, and beside it a workspace on which each link is carried out as it is written."""

    def __init__(self):
        self.program = Program(0, GIVEN)
        self.given = np.random.default_rng(0).uniform(-0.45, 0.45, (GIVEN, PAD + N + 1))
        self.given[0] = 1.0
        self.rows = list(self.given.copy())

    def new_row(self):
        self.rows.append(np.zeros(PAD + N + 1))
        return self.program.new_row()

    def values(self, operand, times):
        return 1.0 if operand is None else self.rows[operand[0]][times - operand[1]]

    def add(self, *link):
        self.program.add(Link(*link))
        self._carry_out(Link(*link), columns(link[-1]))

    def feedback(self, links, backward):
        self.program.feedback(links, backward)
        for t in columns(SAMPLE)[:: -1 if backward else 1]:
            for link in links:
                if t >= link.span.first:
                    self._carry_out(link, t)

    def run(self):
        """Check every row. The program's own start as NaN, so that one left unwritten shows."""
        work = np.full((self.program.size, PAD + N + 1), np.nan)
        work[:GIVEN] = self.given
        execute(work.reshape(-1), work.shape[1], N, self.program.code[0])
        np.testing.assert_allclose(work[: len(self.rows)], self.rows, rtol=1e-12, atol=1e-14)
        return work

    def _carry_out(self, link, times):
        row, lag = link.target
        self.rows[row][times - lag] += self.values(link.factor, times) * self.values(
            link.source, times
        )


def columns(span):
    return span.first + np.arange(span.length if span.length > 0 else N + span.length)


def test_links_add_lagged_products_over_their_spans():
    both = Both()
    first, second, unused = both.new_row(), both.new_row(), both.new_row()
    both.add((first, 0), (1, 2), (2, 0), LATE)
    both.add((first, 0), None, (3, 0), BEFORE)
    both.add((second, 1), (first, 0), None, SAMPLE)
    both.add((second, 0), (unused, 0), (1, 0), SAMPLE)
    both.run()
    assert both.program.touched == {0, 1, 2, 3, first, second, unused}


def test_an_average_divides_by_the_number_of_returns():
    both = Both()
    row = both.new_row()
    for over, along in ((BEFORE, LATE), (SAMPLE, BEFORE)):
        both.program.average(row, over, 1, along)
        both.rows[row][columns(over)] += both.rows[1][columns(along)].sum() / N
    both.run()


@pytest.mark.parametrize("backward", [False, True])
@pytest.mark.parametrize("span", [SAMPLE, LATE])
@pytest.mark.parametrize("count", [1, 4, 6])
def test_rows_that_feed_themselves(count, span, backward):
    both = Both()
    rows = [both.new_row() for _ in range(count)]
    for k, row in enumerate(rows[:5]):  # plain copies, products, and a row of zeros
        both.add((row, 0), (1 + k % 3, 1), (2, 0) if k % 2 else None, span)
    both.add((rows[min(count - 1, 1)], 0), (3, 0), None, BEFORE)
    links = [Link((row, int(backward)), (row, int(not backward)), (4, 0), span) for row in rows]
    both.feedback(links, backward)
    both.run()


def test_a_copy_that_is_read_before_its_filter_is_made():
    both = Both()
    copy, reader = both.new_row(), both.new_row()
    both.add((copy, 0), (1, 0), None, SAMPLE)
    both.add((reader, 0), (copy, 0), (2, 0), SAMPLE)
    both.feedback([Link((copy, 0), (copy, 1), (4, 0), SAMPLE)], False)
    both.run()


@pytest.mark.parametrize("backward", [False, True])
def test_rows_that_feed_each_other(backward):
    both = Both()
    a, b = both.new_row(), both.new_row()
    both.add((a, 0), (1, 0), None, SAMPLE)
    links = [
        Link((a, 0), (b, 1), (2, 0), LATE),
        Link((a, 0), (a, 2), (3, 0), SAMPLE),
        Link((b, 0), (a, 0), (4, 0), SAMPLE),
    ]
    if backward:
        links = [link._replace(target=link.source, source=link.target) for link in links[::-1]]
    both.feedback(links, backward)
    both.run()


def test_sums_of_any_number_of_factors():
    both, scales, expected = Both(), np.array([2.0, -3.0]), np.zeros((3, 3))
    five = [(1, 0), (2, 1), (3, 0), (4, 0), (1, 2)]
    for cell, operands, span, mirror, scale in (
        ((0, 0), [None], LATE, False, -1),
        ((0, 1), [(1, 1), None], SAMPLE, True, 0),
        ((0, 1), [(1, 0), (2, 0)], BEFORE, False, -1),
        ((1, 1), five[:3], LATE, True, 1),
        ((2, 0), five, SAMPLE, True, -1),
        ((2, 2), five[:4], SAMPLE, False, 1),
    ):
        both.program.sum(cell, operands, span, mirror, scale)
        times = columns(span)
        product = np.ones(times.size) * (scales[scale] if scale >= 0 else 1)
        for operand in operands:
            product *= both.values(operand, times)
        for place in [cell, cell[::-1]][: 1 + mirror]:
            expected[place] += product.sum()
    work, out = both.run(), np.zeros((3, 3))
    contract(work.reshape(-1), work.shape[1], N, both.program.code[1], scales, out)
    np.testing.assert_allclose(out, expected, rtol=1e-11)
