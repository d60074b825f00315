from rocnreg._diagnostics.sample_size import has_little_overlap as rests_on_few  # shim

__all__ = ["rests_on_few"]
