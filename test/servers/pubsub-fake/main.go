// Serves Google's in-memory fake of Pub/Sub at the address given as the only argument.
package main

import (
	"fmt"
	"os"
	"time"

	"cloud.google.com/go/pubsub/v2/pstest"
)

func main() {
	// Lets a test see a redelivery without waiting ten seconds for it.
	pstest.SetMinAckDeadline(time.Second)
	fmt.Println("listening on", pstest.NewServerWithAddress(os.Args[1]).Addr)
	select {}
}
