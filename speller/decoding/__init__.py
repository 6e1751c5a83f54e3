"""Calibration-free decoding of event-related potentials: arrays in, result out. See docs/."""

from speller.decoding.covariance import CovarianceKind, RunningCovariance, Whitener
from speller.decoding.joint.decoder import JointResult, JointUMM
from speller.decoding.scores import DegeneracyDetector, confidence
from speller.decoding.umm import UMM, MeanKind, Pool, UMMResult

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
