"""One study over several problems. Each lays out its own variables, and their plans are joined."""
