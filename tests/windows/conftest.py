from tests.scratch import clip, in_scratch_folder  # noqa: F401
