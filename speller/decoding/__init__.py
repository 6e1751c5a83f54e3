"""Calibration-free decoding of event-related potentials: arrays in, result out. See docs/."""

from speller.decoding.covariance import CovarianceKind, RunningCovariance, Whitener
from speller.decoding.joint.decoder import JointResult, JointUMM
from speller.decoding.umm import UMM, DegeneracyDetector, MeanKind, Pool, UMMResult, confidence

__all__ = [
    "UMM",
    "CovarianceKind",
    "DegeneracyDetector",
    "JointResult",
    "JointUMM",
    "MeanKind",
    "Pool",
    "RunningCovariance",
    "UMMResult",
    "Whitener",
    "confidence",
]
