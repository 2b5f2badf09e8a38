package client

import (
	"context"
	"net/http"

	"github.com/minwise/minwise/job"
)

// AddSchedule adds a schedule. Adding the same one again changes nothing.
func (c *Client) AddSchedule(ctx context.Context, schedule job.Schedule) (status job.ScheduleStatus, err error) {
	schedule.Spec, err = schedule.Spec.Absolute()
	if err != nil {
		return status, err
	}
	status, err = do[job.ScheduleStatus](ctx, c, http.MethodPost, schedule, "schedules")
	return status, adviseUpgrade(err)
}

// Schedules lists the schedules by name.
func (c *Client) Schedules(ctx context.Context) ([]job.ScheduleStatus, error) {
	list, err := do[struct{ Schedules []job.ScheduleStatus }](ctx, c, http.MethodGet, nil, "schedules")
	return list.Schedules, err
}

// Schedule returns a schedule with its coming times and latest runs.
func (c *Client) Schedule(ctx context.Context, name string) (job.ScheduleStatus, error) {
	return do[job.ScheduleStatus](ctx, c, http.MethodGet, nil, "schedules", name)
}

// PauseSchedule lets due times pass. A run that has started goes on.
func (c *Client) PauseSchedule(ctx context.Context, name string) (job.ScheduleStatus, error) {
	return do[job.ScheduleStatus](ctx, c, http.MethodPost, nil, "schedules", name, "pause")
}

// ResumeSchedule carries on from the next due time.
func (c *Client) ResumeSchedule(ctx context.Context, name string) (job.ScheduleStatus, error) {
	return do[job.ScheduleStatus](ctx, c, http.MethodPost, nil, "schedules", name, "resume")
}

// TriggerSchedule asks for a run as soon as none is under way, also while paused.
func (c *Client) TriggerSchedule(ctx context.Context, name string) (job.ScheduleStatus, error) {
	return do[job.ScheduleStatus](ctx, c, http.MethodPost, nil, "schedules", name, "trigger")
}

// RemoveSchedule forgets a schedule. Its results stay, and a job that has started goes on.
func (c *Client) RemoveSchedule(ctx context.Context, name string) error {
	_, err := do[struct{}](ctx, c, http.MethodDelete, nil, "schedules", name)
	return err
}
