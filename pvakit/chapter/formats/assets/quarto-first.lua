return { Pandoc = require("./rows").set_aside }
