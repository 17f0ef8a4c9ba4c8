import io

import numpy as np
import pytest
from matplotlib.image import imread

from hivabm.report import style


@pytest.mark.parametrize("dpi", [90, 160])
def test_a_picture_is_laid_out_as_matplotlib_would_save_it(dpi):
    def draw():
        figure, (axes,) = style.new_figure()
        axes.barh(["a label that is long enough to reach the edge"], [1])
        return figure

    expected = io.BytesIO()
    with style.style():
        draw().savefig(expected, format="png", dpi=dpi)
    expected.seek(0)
    assert np.array_equal(imread(io.BytesIO(style.png(draw(), dpi=dpi))), imread(expected))
