"""The kernel for extended periods, and for steady cases in which more than pipes can change.

Each lane has its own clock, so a design takes only its own intermediate steps, and each step starts
from the flows of the one before. With steady cases, a lane holds one design in one case, so one
design in a thousand cases fills the lanes too.
"""
