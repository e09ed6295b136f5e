//go:build demo

package source

import (
	"fmt"

	"stowage/internal/remote/source/registry"
)

func (s *schemas) compile(*schema, registry.Schema) error {
	return fmt.Errorf("the demo's build leaves out the decoder of %s; build with make", s.format)
}
