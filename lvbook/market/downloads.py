"""Market files and the authors' networks: where they come from, and how they reach this machine."""

import hashlib
import os
import warnings
from dataclasses import dataclass
from pathlib import Path

from lvbook.support.errors import InputError, MissingData

_HOST = "https://raw.githubusercontent.com"
_WANG = f"{_HOST}/ameirtheshaa/LocalVolatility/a31387475a61edb2686b2b576d1f444bff631b72"
_CHATAIGNER = (
    f"{_HOST}/mChataign/Beyond-Surrogate-Modeling-Learning-the-Local-Volatility-Via-Shape-Constraints"
    "/63304824c5775927b7495383ec2c9cd0277e5845"
)
_SNAPSHOTS = f"{_HOST}/nattobbm/options-snapshot/3c41ec1fc96585314ae1768ece06aa53e67f6042/data/chains/_SPX"
TIMEOUT_SECONDS = 20


@dataclass(frozen=True)
class Source:
    """A file at a pinned address."""

    url: str
    sha256: str
    prefix: str = ""  # sets it apart on disk from others of the same name
    beside: str = ""  # a folder beside that of LVBOOK_DATA, which may hold it instead

    @property
    def name(self) -> str:
        """The file's name on disk."""
        return self.prefix + self.url.rsplit("/", 1)[1]


SOURCES = {
    "dax-2001-08-07": Source(
        f"{_WANG}/DAX_Tensorflow/dataTrain_7_August_2001.csv",
        "bea8fc4cdba40512e222c9f6527ebcdab9746268d4f4866ce4c183ec7225c45a",
    ),
    "dax-2001-08-08": Source(
        f"{_WANG}/DAX_Tensorflow/dataTrain_8_August_2001.csv",
        "3b2787eb5051d7d37dc5f395e6b0d3ed90e2e344138605c2d0db8cc58e81322a",
    ),
    "dax-2001-08-09": Source(
        f"{_WANG}/DAX_Tensorflow/dataTrain_9_August_2001.csv",
        "0063caacd5bd384fc83aa2330d2f5dc1113e2d31153fb69d901e97dc3ed1be01",
    ),
    "spx-2019-train": Source(
        f"{_WANG}/SPX_Tensorflow/trainingDataSet.csv",
        "0f6c050b0f2ac874e5cead164eb29143099a66717f7f89da11bf7cc2c0e554a4",
    ),
    "spx-2019-test": Source(
        f"{_WANG}/SPX_Tensorflow/testingDataSet.csv", "cac253c25b570ff3acd3f6b80412862a4024a1a1b467abc79d5d0c83b507a253"
    ),
    "spx-2019-curves": Source(
        f"{_CHATAIGNER}/code/GP/dfCurve.csv", "6abcce24929e384d7d3af33a179707732183a483e2bd995f379f8cbb42c10e83"
    ),
}
# By data set: the folder of the authors' trained networks, and the checksums of the price and the volatility network.
_TRAINED = {
    "dax-2001-08-07": (
        "DAX_Tensorflow/7aug_3resblock_2024_11_14_17_37",
        "21035fd411843dd45f9c4eb06d035a996d7f8b38db61c10a736e2d886d59abbe",
        "9562257dff85142da5f492996766f7d0b4d795234c97c398fde383c3989d78ab",
    ),
    "dax-2001-08-08": (
        "DAX_Tensorflow/8aug_3resblock_2024_11_15_12_49",
        "eab8e012877037b2f8defc08c320feb92ecace4502c17e333c70ea92914ab63c",
        "ed0d0449a9ba7fbc415595eef0aa34c08534e84828c4be641e4afcb23e944f2a",
    ),
    "dax-2001-08-09": (
        "DAX_Tensorflow/9aug_3resblock_2024_11_15_02_22",
        "85cf1bfbcdf6ace0a4cd25b7f79d93bfefc2815f769a08ca622120449b815978",
        "fe60040cf8039cd826a9967deb21eee951f7b32d410b494af61d118776600fca",
    ),
    "spx-2019-train": (
        "SPX_Tensorflow/19may_spx_3resblock_2024_11_18_11_11",
        "093f80de21a2a2ff7d6bae91d8cf35cc8a51a819d6755cfdec6fdbfa42a86552",
        "8005f6affaee59f91659029db9aa1675ba8cb270387c5d9bf783e737bb27f8e0",
    ),
    "synthetic-3x6": (
        "Synthetic_Data_Tensorflow/synthetic_data_small_dataset_3resblock_2024_11_18_11_13",
        "ecb257fd6508622acb9ea82a13049744c6dd5641c3a5cb228dbba3e6795a6e39",
        "f323320516783fe8c8dcdeade9607e81ea57572d1bf5cbb644cffde4679a0e4d",
    ),
    "synthetic-10x20": (
        "Synthetic_Data_Tensorflow/synthetic_data_3resblock_2024_11_18_11_00",
        "6d3fd474e3b1a30d882cb4aa509ab719a0bdd294657ef215156905f56e3f90e7",
        "32c46ddf00274f2e84a26a4484888fcfbb6ffea6aeecba27cdfc41aeb186ddca",
    ),
}
NETWORKS = {
    name: (
        Source(f"{_WANG}/{folder}/NN_phi.keras", price, f"{name}_"),
        Source(f"{_WANG}/{folder}/NN_eta.keras", vol, f"{name}_"),
    )
    for name, (folder, price, vol) in _TRAINED.items()
}
# A month of whole SPX chains, by the date in each file's name. Two files repeat the day before.
_DAYS = {
    "2026-07-22": "f67719cfaaf9ba889d723950c743ad4d2803c9e50dbe7b2d50f1fe116c34a8be",
    "2026-07-23": "bebb4c8958b8acc111e444d94a7b5bf2512211bd7fb7393a67453b650fc260c7",
    "2026-07-24": "0548409c54708a70d87402c0fb945934f595c8b6d705ec2e5869f6df79109885",
    "2026-07-27": "30e5d36f6413aeb38286662c99bc0c8d6821b704eb31de72c8bdbd19e134129f",
    "2026-07-28": "6df0090621e2333c8d715c7a5c7e38fa672b85ab696680b2741539f08818c2e0",
    "2026-07-29": "c1bb7f6ffb3fdfa7f0f238c5be27eca7e1a27408364c09962120d5b206a4ac0f",
    "2026-07-30": "2033a4c7e36e5535358cf8b286add2e213ac6ede928a94e11fff6344e2932e2e",
    "2026-07-31": "0177ccc7d75a3e8aacb7b13395c45f28b521d2cb64cd734dc4d3a718355dc1bc",
    "2026-08-03": "16dd5c9a8afc578129d6e68279e33b5436727a2e500372bf4b16abd003c666ea",
    "2026-08-04": "af93317bc02a706eb8e4205aa43c4ff06b5f4da2d9df03cec32ddc8fab0cbdbc",
    "2026-08-05": "b52008e55667ff51fa8fc9de551bd5ca86a75d187ad076d739788cf606fda73a",
    "2026-08-07": "239eb9476d8a329a21adc0adcdc4780af3690f2ef270fc2f514325480afefb48",
    "2026-08-10": "d679d096df63bf83a21361debcb651ca05e6d5bf793fc177e0aa7713dc3a18f7",
    "2026-08-11": "1045bff1385d668c8320c77212cfbaf0c927d613c4657cd01f919fbcf74ff62f",
    "2026-08-12": "1acb2a579e6313b4e0069fca1a5b53ce161f05da7d2cffbbf8b7bf880486391c",
    "2026-08-13": "41cb86a501f64a3a0bc0e0f2f1c4ed62fbacc183aa3cb43482cb0b20b5154fe0",
    "2026-08-14": "b588174183e6003f493d1475a772cf510d613e2e3c290624a1db139514729b3a",
    "2026-08-17": "2452ff606edb4be24c196453a1c7b1b5d8f3b54b97bcc2a99cf60096cdaa86f2",
    "2026-08-18": "52afe17540e5480957e5d4cd0478b8ffc171bf57a30e8907f74de07e269ae9bb",
    "2026-08-19": "973ed6f9f3e87612d7deb7124cd9b22c89bcd8f622367f3e97ba67ba85da0aeb",
    "2026-08-20": "0ab01173e2b9a9c4a35e0845e4ec120c254eeb3b202e252b239d2849eb82aa81",
    "2026-08-21": "bc9e08017ed0f81ebf8c8fd74d2adb88429c33acaa7cf7a0002fc0042ebbea2e",
}
HISTORY = {day: Source(f"{_SNAPSHOTS}/{day}.csv.gz", sha256, beside="history") for day, sha256 in _DAYS.items()}
FILES = SOURCES | HISTORY | {source.name: source for pair in NETWORKS.values() for source in pair}


def fetch(source: Source) -> Path:
    """The checked local copy of `source`.

    With `LVBOOK_DATA` set, only that folder and the source's `beside` are read. Otherwise the file is downloaded
    once into the user's cache, unless `LVBOOK_OFFLINE` forbids it.
    """
    with warnings.catch_warnings():  # in Jupyter, pooch's import asks for widgets that we never show
        warnings.filterwarnings("ignore", "IProgress not found")
        import pooch

    given = os.environ.get("LVBOOK_DATA")
    folder = Path(given or pooch.os_cache("lvbook")).expanduser()
    path = folder / source.name
    if given and source.beside and (other := folder.resolve().parent / source.beside / source.name).is_file():
        path = other
    remedy = f"Download {source.url} and save it as {path}, or set LVBOOK_DATA to a folder that holds it."
    if path.is_file():
        if hashlib.sha256(path.read_bytes()).hexdigest() != source.sha256:
            raise InputError(f"{source.name} is corrupt: its checksum is not the pinned one. {remedy}")
        return path
    if given:
        raise MissingData(f"{source.name} is not in the folder that LVBOOK_DATA names. {remedy}")
    if os.environ.get("LVBOOK_OFFLINE", "").lower() not in ("", "0", "false", "no"):
        raise MissingData(f"{source.name} is not cached, and LVBOOK_OFFLINE forbids downloads. {remedy}")
    pooch.get_logger().setLevel("WARNING")
    downloader = pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS)
    try:
        return Path(pooch.retrieve(source.url, f"sha256:{source.sha256}", source.name, folder, None, downloader))
    except OSError as error:
        raise MissingData(f"{source.name} could not be downloaded ({type(error).__name__}). {remedy}") from None
    except ValueError:
        raise MissingData(f"{source.name} arrived corrupt, and was not kept. {remedy}") from None
