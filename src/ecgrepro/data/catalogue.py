"""The catalogue of PhysioNet databases: their sizes, subjects, standard leads, diagnoses and citations."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field

SIMULATED_MARK = "Simulated by ecgrepro"  # in the header of every record of the demo cohort
# De Chazal's division of the MIT-BIH Arrhythmia Database into a training set and a test set.
DS1 = "101 106 108 109 112 114 115 116 118 119 122 124 201 203 205 207 208 209 215 220 223 230"
DS2 = "100 103 105 111 113 117 121 123 200 202 210 212 213 214 219 221 222 228 231 232 233 234"
PHYSIONET_CREDIT = (
    "Goldberger et al., PhysioBank, PhysioToolkit, and PhysioNet, Circulation 101(23):e215–e220, 2000; "
    "Pollard et al., PhysioNet as a global platform for biomedical research, Nature Health, 2026, "
    "doi:10.1038/s44360-026-00096-z. "
    "The recordings and their annotations are their contributors' work, under the Open Data Commons Attribution "
    "License 1.0, or for PTB-XL the Creative Commons Attribution 4.0 licence."
)


@dataclass(frozen=True)
class Group:
    """The size of a database, or of one diagnosis in it, in the official release."""

    subjects: int
    records: int
    comment: str = ""  # the pattern that marks the diagnosis in a header
    bytes_a_second: float | None = None  # where it differs from the database's


def _one_record_each(record: str, comments: str) -> str:
    """Return the record's name as its subject, for a database with one record for each subject."""
    return record


def _incart_patient(record: str, comments: str) -> str:
    found = re.search(r"^patient\s+(\d+)", comments, re.MULTILINE)
    if not found:
        raise ValueError("it has no '# patient N' line, so its subject is unknown")
    return f"patient{found[1]}"


@dataclass(frozen=True)
class Database:
    """What ecgrepro knows about one PhysioNet database.

    `subject` returns the subject of a record, given the record's name and its header's comments.
    """

    title: str
    credit: str
    total: Group
    minutes: float  # typical length of a record
    bytes_a_second: float  # of the signal file that holds the standard lead
    leads: tuple[str, ...] = ()  # names of the standard lead, best first
    lead_required: bool = False  # if False, the first channel is used where the standard lead is absent
    subject: Callable[[str, str], str] = _one_record_each
    subjects_known: bool = True
    release: str = "1.0.0"
    outlasts_annotations: bool = False  # records continue for hours after the last beat, perhaps with no ECG
    one_archive: bool = False  # it comes as one archive, so any record needs the whole download
    diagnoses: Mapping[str, Group] = field(default_factory=dict)
    checksum_list: str | None = None  # SHA-256 of the official SHA256SUMS.txt, where we have seen it
    hashes: Mapping[str, str] = field(default_factory=dict)  # of the official files, where PhysioNet has no list
    index: str = "RECORDS"  # the file that names its records
    only_records: tuple[str, ...] = ()  # the records to use, if no study needs the others
    subfolder: str = ""  # the folder in the release that holds the records and their lists
    checksums: str = "SHA256SUMS.txt"
    may_lack_checksums: bool = False  # PhysioNet itself may have no checksum list for it
    other_signals: tuple[str, ...] = ()  # names of signals that are not ECG; one is read in place of a second lead

    def group(self, diagnosis: str | None) -> Group:
        """Return the group with this diagnosis, or the whole database for None."""
        return self.diagnoses[diagnosis] if diagnosis else self.total

    def has_diagnosis(self, diagnosis: str | None, comments: str) -> bool:
        """Return whether a header's comments match the diagnosis. A group without a pattern matches every header."""
        return bool(re.search(self.group(diagnosis).comment, comments, re.MULTILINE | re.IGNORECASE))

    def standard_channel(self, names: Sequence[str]) -> int | None:
        """Return the index of the standard lead among a record's channels, or None if no channel will do."""
        for lead in self.leads:
            if lead in names:
                return names.index(lead)
        return None if self.lead_required or not names else 0


DATABASES = {
    "mitdb": Database(
        "MIT-BIH Arrhythmia Database",
        "Moody and Mark, IEEE Engineering in Medicine and Biology 20(3):45–50, 2001",
        Group(47, 48),
        minutes=650_000 / 360 / 60,
        bytes_a_second=360 * 3,
        leads=("MLII",),
        lead_required=True,
        subject=lambda record, _: "201" if record == "202" else record,
        checksum_list="b61158a96d5f2ca80edfb354a9a66a6324836c390a84e1966dcee2b907d6be43",
    ),
    "nsrdb": Database(
        "MIT-BIH Normal Sinus Rhythm Database",
        "The Arrhythmia Laboratory at Boston's Beth Israel Hospital",
        Group(18, 18),
        minutes=24 * 60,
        bytes_a_second=128 * 3,
        outlasts_annotations=True,
        checksum_list="69d41157fa37a69238772ae737bb1777ebfcaf3b2bdb8ade039d8f88ccaf58f7",
    ),
    "chfdb": Database(
        "BIDMC Congestive Heart Failure Database",
        "Baim et al., Journal of the American College of Cardiology 7(3):661–670, 1986",
        Group(15, 15),
        minutes=20 * 60,
        bytes_a_second=250 * 3,
        checksum_list="f2be168959d160606950263082693158d8001483d8c63bb39f11cd9301ac414b",
    ),
    "fantasia": Database(
        "Fantasia Database",
        "Iyengar et al., American Journal of Physiology 271:R1078–R1084, 1996",
        Group(40, 40),
        minutes=120,
        bytes_a_second=250 * 4,
        leads=("ECG",),
        lead_required=True,
    ),
    "ptbdb": Database(
        "PTB Diagnostic ECG Database",
        "Bousseljot, Kreiseler and Schnabel, Biomedizinische Technik 40(S1):317, 1995",
        Group(290, 549),
        minutes=1.8,
        bytes_a_second=1000 * 24,
        leads=("ii",),
        lead_required=True,
        subject=lambda record, _: record.split("/")[0],
        diagnoses={
            "healthy": Group(52, 80, r"^Reason for admission:\s*Healthy control"),
            "infarction": Group(148, 368, r"^Reason for admission:\s*Myocardial infarction"),
            "cardiomyopathy": Group(15, 17, r"^Reason for admission:\s*Cardiomyopathy"),
        },
        checksum_list="994115d0484fe90daaff0e280ff6eeb1d8b76338f93d1687716efa3acf2cea83",
    ),
    "ptb-xl": Database(
        "PTB-XL",
        "Wagner et al., Scientific Data 7:154, 2020",
        Group(18_869, 21_799),
        minutes=10 / 60,
        bytes_a_second=500 * 24,
        leads=("II",),
        lead_required=True,
        release="1.0.3",
        index="ptbxl_database.csv",
        diagnoses={
            "healthy": Group(8478, 9069),
            "infarction": Group(4670, 5469),
            # Rhythms are read at 100 Hz.
            "sinus": Group(15356, 17113, bytes_a_second=100 * 24),
            "ectopic": Group(1223, 1311, bytes_a_second=100 * 24),
            "fibrillation": Group(1241, 1510, bytes_a_second=100 * 24),
            "flutter": Group(44, 56, bytes_a_second=100 * 24),
            "paced": Group(237, 294, bytes_a_second=100 * 24),
        },
    ),
    "incartdb": Database(
        "St Petersburg INCART 12-lead Arrhythmia Database",
        "Tihonenko, Khaustov, Ivanov, Rivin and Yakushenko, St Petersburg Institute of Cardiological Technics",
        Group(32, 75),
        minutes=30,
        bytes_a_second=257 * 24,
        leads=("II",),
        lead_required=True,
        subject=_incart_patient,
        diagnoses={"coronary": Group(7, 17, r"<diagnoses>.*Coronary artery disease")},
    ),
    "svdb": Database(
        "MIT-BIH Supraventricular Arrhythmia Database",
        "Greenwald, PhD thesis, Harvard-MIT Division of Health Sciences and Technology, 1990",
        Group(78, 78),
        minutes=30,
        bytes_a_second=128 * 3,
        subjects_known=False,
        checksum_list="59791a754f68ac6889424a22aced4bffc90b6d03389f9f49ae95b6e345be3552",
    ),
    "vfdb": Database(
        "MIT-BIH Malignant Ventricular Ectopy Database",
        "Greenwald, MS thesis, MIT Department of Electrical Engineering and Computer Science, 1986",
        Group(22, 22),
        minutes=35,
        bytes_a_second=250 * 3,
        subjects_known=False,
        checksum_list="1157e2168f131f2c53e6eb0e3263c0835d286fc05de94066e069e29b810cd6f6",
    ),
    "cudb": Database(
        "Creighton University Ventricular Tachyarrhythmia Database",
        "Nolle, Badura, Catlett, Bowser and Sketch, Computers in Cardiology 13:515–518, 1986",
        Group(35, 35),
        minutes=127_232 / 250 / 60,
        bytes_a_second=250 * 1.5,
        subjects_known=False,
    ),
    "challenge-2017": Database(
        "PhysioNet/Computing in Cardiology Challenge 2017 (hand-held strips)",
        "Clifford et al., Computing in Cardiology 44, 2017",
        Group(8528, 8528),
        minutes=32.5 / 60,
        bytes_a_second=357,
        subjects_known=False,
        one_archive=True,
        index="REFERENCE-v3.csv",
        hashes={
            "REFERENCE-v3.csv": "ae517e474b0bc89a7517ad876b5b4dadc6c94f680d0665c04746db9432df855b",
            "training2017.zip": "25fdbab36bb6724b66a4d2c26ff89f6b9d6ff87e6aed714d24cf5bf071cd1255",
        },
        diagnoses={
            "normal": Group(5076, 5076),
            "fibrillation": Group(758, 758),
            "other": Group(2415, 2415),
            "noisy": Group(279, 279),
        },
    ),
    "challenge-2015": Database(
        "PhysioNet/Computing in Cardiology Challenge 2015 (bedside alarms)",
        "Clifford et al., Computing in Cardiology 42, 2015",
        Group(750, 750),
        minutes=315 / 60,
        bytes_a_second=250 * 7,
        subjects_known=False,
        index="ALARMS",
        subfolder="training",
        checksums="SHA256SUMS",
        may_lack_checksums=True,
        other_signals=("ABP", "RESP", "PLETH"),
        diagnoses={
            "false alarm": Group(404, 404, r"^(Asystole|Ventricular_\w+)\nFalse"),
            "asystole": Group(22, 22, r"^Asystole\nTrue"),
            "fibrillation": Group(6, 6, r"^Ventricular_Flutter_Fib\nTrue"),
            "tachycardia": Group(89, 89, r"^Ventricular_Tachycardia\nTrue"),
            "extreme rate": Group(177, 177, r"^(Brady|Tachy)cardia\nTrue"),
        },
    ),
    "stdb": Database(
        "MIT-BIH ST Change Database",
        "Albrecht, MS thesis, MIT Department of Electrical Engineering and Computer Science, 1983",
        Group(28, 28),
        minutes=30,
        bytes_a_second=360 * 3,
        subjects_known=False,
    ),
    "ltstdb": Database(
        "Long-Term ST Database",
        "Jager et al., Medical and Biological Engineering and Computing 41(2):172–183, 2003",
        Group(80, 86),
        minutes=23 * 60,
        bytes_a_second=250 * 3.3,
        leads=("ML2", "II"),
        # The last digit of a record's name numbers the records of one subject.
        subject=lambda record, _: record[:-1],
    ),
    "nstdb": Database(
        "MIT-BIH Noise Stress Test Database",
        "Moody, Muldrow and Mark, Computers in Cardiology 11:381–384, 1984",
        Group(3, 3),
        minutes=650_000 / 360 / 60,
        bytes_a_second=360 * 3,
        leads=("noise1",),
        lead_required=True,
        only_records=("bw", "em", "ma"),  # the other twelve are ECGs with this noise added
    ),
}


def folder_of(database: str) -> str:
    """Return the path of a database's folder inside a mirror."""
    return f"{database}/{DATABASES[database].release}/{DATABASES[database].subfolder}".rstrip("/")


def credits_of(databases: Collection[str]) -> list[str]:
    """Return one line of citation for each of these databases."""
    return [f"{one.title}: {one.credit}." for name, one in DATABASES.items() if name in databases]


def short_name(database: str) -> str:
    names = {"ptbdb": "PTB", "fantasia": "Fantasia", "ptb-xl": "PTB-XL", "challenge-2017": "hand-held"}
    names["challenge-2015"] = "bedside"
    return names.get(database, database)
