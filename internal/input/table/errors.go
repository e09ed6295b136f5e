package table

import "fmt"

// A RowError is a fault in one row. Reading may go on after it, and after no other error.
type RowError struct {
	File string
	Line int64
	Err  error
}

func (e *RowError) Error() string { return fmt.Sprintf("%s:%d: %v", e.File, e.Line, e.Err) }

func (e *RowError) Unwrap() error { return e.Err }

// An AdviceError is a fault whose message already says what to do about it.
type AdviceError struct{ error }

func (e AdviceError) Unwrap() error { return e.error }

// Advisef returns an [AdviceError].
func Advisef(format string, args ...any) error { return AdviceError{fmt.Errorf(format, args...)} }
