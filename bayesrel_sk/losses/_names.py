"""From what a user passes as `loss` to a checked loss."""

from bayesrel_sk._part import snapshot
from bayesrel_sk.losses._base import Loss
from bayesrel_sk.losses._exponential import Entropy
from bayesrel_sk.losses._linear import AbsoluteError
from bayesrel_sk.losses._quadratic import MELO, DeGroot, Precautionary, SquaredError

NAMED_LOSSES: dict[str, type[Loss]] = {
    "squared_error": SquaredError,
    "degroot": DeGroot,
    "melo": MELO,
    "precautionary": Precautionary,
    "entropy": Entropy,
    "absolute_error": AbsoluteError,
}


def resolve_loss(loss: object) -> Loss:
    """A private, checked copy of the loss that `loss` is or names."""
    if isinstance(loss, str) and loss in NAMED_LOSSES:
        return NAMED_LOSSES[loss]()
    if not isinstance(loss, Loss):
        raise (ValueError if isinstance(loss, str) else TypeError)(
            f"loss must be one of {list(NAMED_LOSSES)}, or an object from bayesrel_sk.losses "
            f"such as Linex(a=5), Pinball(q=0.1), EWMELO(a=1) or CustomLoss(function); "
            f"got {loss!r}."
        )
    loss._check()
    copy: Loss = snapshot(loss)
    return copy
