"""Running a course: handing out the notebooks, and the assignments' data and keys.

Start at `lab.py` for `growthkit lab`, or `assignments.py` for a student's data.
"""
