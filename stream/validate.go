package stream

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"
	"unicode/utf8"

	"stowage/quantity"
)

// These bound what a rule or a query may ask, so that neither can exhaust memory.
const (
	maxDims            = 256
	maxNameBytes       = 256
	maxMachines        = 1_000_000_000
	maxCandidates      = 256
	maxTypes           = 20_000 // of a fleet, whose estimate lists only those in use
	maxCandidateValues = 4096   // of all their capacities, so that an estimate fits a Kafka record
	maxPanes           = 2048
	maxBudget          = 1 << 20
	minEpsilon         = 1e-6
	maxEpsilon         = 1
)

var (
	smallestCapacity = quantity.New(1, -100)
	largestSize      = quantity.New(1, 100)
)

// A SettingError is a fault in a [Rule] or a [Query].
type SettingError struct {
	// Key names the setting as a configuration file does, such as "window.slide" or
	// "candidates[1].price".
	Key string
	Err error
}

// Error returns the key and the cause.
func (e *SettingError) Error() string { return e.Key + ": " + e.Err.Error() }

// Unwrap returns the cause.
func (e *SettingError) Unwrap() error { return e.Err }

func badSetting(key, format string, args ...any) error {
	return &SettingError{key, fmt.Errorf(format, args...)}
}

// Validate returns a [*SettingError] for the first fault in r, for items or for jobs.
func (r Rule) Validate() error {
	r = r.WithDefaults()
	if err := r.check(); err != nil {
		return err
	}
	if err := cmp.Or(r.checkMethod(Items), r.checkMethod(Jobs)); err != nil {
		return err
	}
	return r.settle(Items)
}

// check tests all but whether the methods apply. The defaults must be written out.
func (r *Rule) check() error {
	if err := r.checkCandidates(); err != nil {
		return err
	}
	if err := checkCapacity(r.Dimensions, r.Capacity); err != nil {
		return &SettingError{"capacity", err}
	}
	switch {
	case r.Machines < 1 || r.Machines > maxMachines:
		return badSetting("machines", "%d is not between 1 and %d", r.Machines, maxMachines)
	case !(r.Epsilon >= minEpsilon && r.Epsilon < maxEpsilon):
		return badSetting("epsilon", "%v is not at least 0.000001 and below 1", r.Epsilon)
	case r.Budget < 0 || r.Budget > maxBudget:
		return badSetting("budget", "%d is not between 0 and %d", r.Budget, maxBudget)
	case r.TimeLimit < 0:
		return badSetting("time_limit", "%v is negative", r.TimeLimit)
	case r.MaxItems < 0:
		return badSetting("max_items", "%d is negative", r.MaxItems)
	case r.IdleExpiry < 0:
		return badSetting("idle_expiry", "%v is negative", r.IdleExpiry)
	case !(r.Headroom >= 0 && r.Headroom < 1):
		return badSetting("headroom", "%v is not at least 0 and below 1, which is 100%%", r.Headroom)
	case r.Reserve.Items < 0:
		return badSetting("reserve", "%d items is negative", r.Reserve.Items)
	case len(r.Capacity) == 0 && r.Headroom > 0:
		return badSetting("headroom", "it needs a capacity to be taken off")
	case len(r.Capacity) == 0 && len(r.Reserve.Size) > 0:
		return badSetting("reserve", "it needs a capacity to be taken off")
	case len(r.Candidates) == 0 && r.Fleet:
		return badSetting("fleet", "it needs types to mix: give a catalog or candidates")
	case len(r.Candidates) == 0 && len(r.Types) > 0:
		return badSetting("types", "it needs types to pick from: give a catalog or candidates")
	case r.Fleet && r.PackMethod != autoMethod:
		return badSetting("pack_method", "a fleet needs the method auto, not %s", r.PackMethod)
	case r.Removals && r.Window.Size != 0:
		return badSetting("removals", "cannot be combined with a window, which may have dropped the item that leaves")
	}
	return r.Window.check()
}

func checkCapacity(names []string, capacity []quantity.Quantity) error {
	if err := checkRoom(names, capacity); err != nil {
		return err
	}
	if d := slices.IndexFunc(capacity, quantity.Quantity.IsZero); d >= 0 {
		return fmt.Errorf("%s is 0; it must be positive", label(names, len(capacity), d))
	}
	return nil
}

// checkRoom is checkCapacity for a candidate, which may have no room in a dimension.
func checkRoom(names []string, capacity []quantity.Quantity) error {
	if len(capacity) > maxDims {
		return fmt.Errorf("%d dimensions are more than %d", len(capacity), maxDims)
	}
	if len(names) > 0 && len(names) != len(capacity) {
		return fmt.Errorf("%d values for %s", len(capacity), describe(names, len(names)))
	}
	for d, name := range names {
		if name == "" || len(name) > maxNameBytes || !utf8.ValidString(name) {
			return fmt.Errorf("the name of a dimension is 1 to %d bytes of UTF-8, not %q", maxNameBytes, name)
		}
		if slices.Contains(names[:d], name) {
			return fmt.Errorf("%q is given twice", name)
		}
	}
	for d, value := range capacity {
		if !value.IsZero() && value.Cmp(smallestCapacity) < 0 || value.Cmp(largestSize) >= 0 {
			return fmt.Errorf("%s is not between 1e-100 and 1e100", label(names, len(capacity), d))
		}
	}
	return nil
}

func (r *Rule) checkCandidates() error {
	most := min(maxCandidates, maxCandidateValues/max(len(r.Capacity), 1))
	if r.Fleet {
		most = maxTypes
	}
	if len(r.Candidates) > most {
		return badSetting("candidates", "%d are more than %d", len(r.Candidates), most)
	}
	named := make(map[string]bool, len(r.Candidates))
	for i, c := range r.Candidates {
		key := "name"
		var err error
		switch {
		case c.Name == "" || len(c.Name) > maxNameBytes:
			err = fmt.Errorf("a name of 1 to %d bytes is needed", maxNameBytes)
		case named[c.Name]:
			err = fmt.Errorf("%q is given twice", c.Name)
		case !(c.Price >= 0 && c.Price < math.MaxFloat32):
			key, err = "price", fmt.Errorf("%v is not a price", c.Price)
		case c.MaxItems < 0:
			key, err = "max_items", fmt.Errorf("%d is negative", c.MaxItems)
		case c.Limit != nil && *c.Limit < 0:
			key, err = "limit", fmt.Errorf("%d is negative", *c.Limit)
		case c.Limit != nil && !r.Fleet:
			key, err = "limit", errors.New("it is for a fleet; without one, each candidate is priced as if any number could be had")
		case len(c.Capacity) == 0:
			key, err = "capacity", errors.New("a candidate needs one")
		default:
			key, err = "capacity", checkRoom(c.Dimensions, c.Capacity)
			if err == nil {
				_, err = arrange(c.Dimensions, c.Capacity, r.Dimensions, len(r.Capacity))
			}
		}
		if err != nil {
			return &SettingError{fmt.Sprintf("candidates[%d].%s", i, key), err}
		}
		named[c.Name] = true
	}
	return nil
}

func (w Window) check() error {
	switch {
	case w == Window{}:
		return nil
	case w.Size <= 0 || w.Size%time.Millisecond != 0:
		return badSetting("window.size", "%v is not a positive whole number of milliseconds", w.Size)
	case w.Slide <= 0 || w.Slide%time.Millisecond != 0:
		return badSetting("window.slide", "%v is not a positive whole number of milliseconds", w.Slide)
	case w.Slide > w.Size:
		return badSetting("window.slide", "%v is longer than the window, %v", w.Slide, w.Size)
	case w.MaxAhead < 0:
		return badSetting("window.max_ahead", "%v is negative", w.MaxAhead)
	}
	if panes := w.Size.Milliseconds() / w.paneMillis(); panes > maxPanes {
		return badSetting("window.slide", "%v cuts the window into %d panes, and %d is the most; take a longer slide that divides the size",
			w.Slide, panes, maxPanes)
	}
	return nil
}
