"""Small oblique DICOM series with a known fibre, written by pydicom with the standard's diffusion tags."""

import numpy as np
import pydicom
from pydicom.uid import ExplicitVRLittleEndian, MRImageStorage, generate_uid
from scipy.spatial.transform import Rotation

from odfviewer.core.sphere import unit
from tests.io.scans import fibre_signals

PATIENT = {
    "PatientName": "Secretname",
    "PatientID": "SECRET4711",
    "PatientBirthDate": "19630817",
    "SeriesDescription": "Secretname again",
    "ProtocolName": "Secretprotocol",
    "ImageComments": "Secretcomment",
}
VECTORS = np.vstack([np.zeros(3), unit(np.random.default_rng(3).normal(size=(12, 3)))])
BVALS = 1000.0 * VECTORS.any(axis=1)
AFFINE = np.eye(4)
AFFINE[:3] = np.column_stack([2 * Rotation.from_euler("xyz", [15, -10, 160], degrees=True).as_matrix(), [5, 7, -9]])
TO_LPS = np.array([-1, -1, 1])


def write_series(folder, number, diffusion=True, b_factor=1, **changes):
    """The files, which have no suffix, of 8 × 8 × 3 voxels whose fibre runs along FIBRE in the world."""
    folder.mkdir(parents=True, exist_ok=True)
    signals = fibre_signals(BVALS * b_factor, VECTORS, (8, 8, 3)).round().astype("<u2")
    files = []
    for volume, k in np.ndindex(len(BVALS) if diffusion else 1, 3):
        image = pydicom.Dataset()
        image.update(PATIENT)
        image.update(
            {
                "SOPClassUID": MRImageStorage,
                "SOPInstanceUID": generate_uid(entropy_srcs=[f"{number} {volume} {k}"]),
                "SeriesInstanceUID": generate_uid(entropy_srcs=[str(number)]),
                "StudyInstanceUID": generate_uid(entropy_srcs=["study"]),
                "StudyDate": "20200101",
                "StudyTime": "120000",
                "Modality": "MR",
                "Manufacturer": "SIEMENS",
                "PatientPosition": "HFS",
                "ImageType": ["ORIGINAL", "PRIMARY", "DIFFUSION" if diffusion else "M"],
                "SeriesNumber": number,
                "AcquisitionNumber": volume + 1,
                "InstanceNumber": len(files) + 1,
                "ImagePositionPatient": list((AFFINE[:3] @ [0, 0, k, 1] * TO_LPS).round(6)),
                "ImageOrientationPatient": list((AFFINE[:3, :2].T / 2 * TO_LPS).round(8).ravel()),
                "PixelSpacing": [2, 2],
                "SliceThickness": 2,
                "InPlanePhaseEncodingDirection": "COL",
                "SamplesPerPixel": 1,
                "PhotometricInterpretation": "MONOCHROME2",
                **{"Rows": 8, "Columns": 8, "BitsAllocated": 16, "BitsStored": 16, "HighBit": 15},
                "PixelRepresentation": 0,
                "PixelData": signals[:, :, k, volume].T.tobytes(),
                **changes,
            }
        )
        if diffusion:
            image.DiffusionBValue = BVALS[volume] * b_factor
            image.DiffusionGradientOrientation = list(VECTORS[volume] * TO_LPS)
        image.file_meta = pydicom.dataset.FileMetaDataset()
        image.file_meta.TransferSyntaxUID = ExplicitVRLittleEndian
        files.append(folder / f"{number}_{len(files):03}")
        image.save_as(files[-1], enforce_file_format=True)
    return files
