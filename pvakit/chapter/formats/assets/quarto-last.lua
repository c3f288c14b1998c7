return { Pandoc = require("./rows").put_back }
