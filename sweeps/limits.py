"""The largest input accepted. Each is checked before the memory it guards is spent."""

MAX_POINTS = 10_000_000
MAX_VALUES = 1_000_000  # in one list or range; also geometries, materials and field points
MAX_WAVES = 10_000
MAX_EXPANSION_DEGREE = 10_000
MAX_WHOLE_EXPANSION = 2_000  # the degree at which `expansion_coefficients = true` stops
MAX_NAME_LENGTH = 100
MAX_SPEC_BYTES = 2_000_000
MAX_MATERIAL_FILE_BYTES = 20_000_000
MAX_MATERIAL_FILE_LINES = 250_000
MAX_LINE_LENGTH = 10_000  # in a table of optical constants
MAX_POINT_BYTES = 250_000_000  # one point's results, which travel in one message
MAX_STORE_BYTES = 1_000_000_000_000  # before compression
