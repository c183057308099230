"""The search for a certificate of any chain. Nothing here is trusted: `check_certificate.py` decides what is proved.

docs/certificates.md has the proof. The same search, stopped early, is the float64 solver for chains.
"""

from guardq.precise.certificates._certify import Certified, certify, certify_model
from guardq.precise.certificates._elimination import Array
from guardq.precise.certificates._search import Search, Wanted
