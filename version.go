package saddle

import "runtime/debug"

const modulePath = "github.com/saddle-solver/saddle"

// release is set by the linker for release archives.
var release string

// Version returns this module's version, or "devel" if the build does not record one.
func Version() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, module := range append(info.Deps, &info.Main) {
			if module.Path == modulePath && module.Version != "" && module.Version != "(devel)" {
				return module.Version
			}
		}
	}
	return "devel"
}
