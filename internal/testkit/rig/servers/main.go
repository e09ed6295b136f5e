// Command servers runs Apache Kafka and redis-server for work by hand. It is behind
// `make servers` and `make servers-stop`.
//
//	servers start [--kafka-port N] [--redis-port N]   start both and leave them up
//	servers stop                                      stop them and delete their data
//	servers fetch                                     only download Kafka
package main

import (
	"bufio"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"syscall"

	"stowage/internal/testkit/rig"
)

// The servers belong to a supervisor that listens on this socket, relative to the clone.
// A connection to it is the order to stop, so no stale process id is ever signalled.
const socket = ".cache/servers.sock"

const ready = "Stop them with: make servers-stop"

func main() {
	if err := dispatch(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "servers:", err)
		os.Exit(1)
	}
}

func dispatch(args []string) error {
	if len(args) > 0 {
		switch args[0] {
		case "start":
			return start(args[1:])
		case "supervise":
			return supervise(args[1:])
		case "stop":
			return stop()
		case "fetch":
			_, kafkaErr := rig.KafkaClasspath()
			_, registryErr := rig.RegistryHome()
			return errors.Join(kafkaErr, registryErr)
		}
	}
	return errors.New("say start, stop or fetch")
}

// start detaches a supervisor and relays what it says until it is ready.
func start(flags []string) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	cmd := exec.Command(self, append([]string{"supervise"}, flags...)...)
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	output, err := cmd.StdoutPipe()
	if err != nil {
		return err
	}
	cmd.Stderr = cmd.Stdout
	if err := cmd.Start(); err != nil {
		return err
	}
	for lines := bufio.NewScanner(output); lines.Scan(); {
		fmt.Println(lines.Text())
		if lines.Text() == ready {
			return nil
		}
	}
	return cmd.Wait()
}

func supervise(args []string) error {
	flags := flag.NewFlagSet("servers start", flag.ExitOnError)
	kafkaPort := flags.Int("kafka-port", 9092, "Kafka's port on 127.0.0.1")
	redisPort := flags.Int("redis-port", 6379, "Redis's port on 127.0.0.1")
	if err := flags.Parse(args); err != nil {
		return err
	}
	kafkaAddr, kafkaErr := vacant(*kafkaPort, "--kafka-port")
	redisAddr, redisErr := vacant(*redisPort, "--redis-port")
	if err := errors.Join(kafkaErr, redisErr, os.MkdirAll(filepath.Dir(socket), 0o755)); err != nil {
		return err
	}
	orders, err := net.Listen("unix", socket)
	if err != nil {
		return fmt.Errorf("%w; run make servers-stop first", err)
	}
	defer orders.Close()
	dir, err := os.MkdirTemp("", "stowage-servers")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)

	redis, err := rig.StartRedis(dir, rig.RedisOptions{Addr: redisAddr})
	if err != nil {
		return err
	}
	defer redis.Close()
	kafka, err := rig.StartKafka(dir, rig.KafkaOptions{Addr: kafkaAddr, FullJIT: true})
	if err != nil {
		return err
	}
	defer kafka.Kill()
	fmt.Printf("Kafka  %s\nRedis  %s\n%s\n", kafka.Addr, redis.URL(), ready)

	ctx, cancel := signal.NotifyContext(context.Background(), syscall.SIGTERM, syscall.SIGINT)
	defer cancel()
	go func() {
		// The connection stays open until this process ends, which tells stop that all is gone.
		if conn, err := orders.Accept(); err == nil {
			cancel()
			_, _ = io.Copy(io.Discard, conn)
		}
	}()
	<-ctx.Done()
	return nil
}

// vacant keeps the rig from taking somebody else's server for the one that it started.
func vacant(port int, flag string) (string, error) {
	listener, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", port))
	if err != nil {
		return "", fmt.Errorf("%w; run make servers-stop, or pass SERVERFLAGS='%s N'", err, flag)
	}
	return listener.Addr().String(), listener.Close()
}

func stop() error {
	conn, err := net.Dial("unix", socket)
	if errors.Is(err, syscall.ENOENT) || errors.Is(err, syscall.ECONNREFUSED) {
		fmt.Println("No servers are running for this clone.")
		return os.RemoveAll(socket)
	}
	if err != nil {
		return err
	}
	defer conn.Close()
	_, err = io.Copy(io.Discard, conn)
	return err
}
