"""A progress bar, for a terminal or a notebook."""

import sys
import warnings
from typing import Any

FORMAT = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}{postfix}"


class Bar:
    """Without `shown`, it appears where somebody is likely to be looking."""

    def __init__(self, shown: bool | None) -> None:
        self._bar: Any = None
        self._obstacle: str | None = None
        if shown is None:
            shown = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        if shown:
            with warnings.catch_warnings():
                # It warns where a notebook has no widgets, and then draws in text.
                warnings.simplefilter("ignore")
                from tqdm.auto import tqdm
            self._bar = tqdm(total=1, desc="waiting", bar_format=FORMAT)

    def __enter__(self) -> "Bar":
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if self._bar is None:
            return
        if failure is None:
            self._bar.n = 1
            self._bar.set_description_str("done")
        self._bar.close()

    def show(self, stage: str, share: float, detail: str = "") -> None:
        if self._bar is not None:
            self._bar.n = min(max(share, 0), 1)
            self._bar.set_description_str(stage, refresh=False)
            self._bar.set_postfix_str(detail)

    def explain(self, obstacle: str | None) -> None:
        """Says why work waits, once, and even with no bar."""
        if obstacle and obstacle != self._obstacle:
            warnings.warn(obstacle, stacklevel=2)
        self._obstacle = obstacle
